// A person can opt out of all messages, or of one subscription topic. Wherever the relay cannot be sure of the order of
// two changes, it lets an opt-out through, and holds an opt-in back.
import { isTopic, PREFERENCES } from '../rules/action-kinds.js';
import type { Attributes } from '../rules/actions.js';
import { isRecord } from '../values/json.js';
import type { Operation } from './operations.js';

export function isConsent(attribute: string): boolean {
  return attribute === 'unsubscribed' || isTopic(attribute);
}

export function updatesPerson({ kind }: Operation): boolean {
  return kind === 'identify' || kind === 'unsubscribe';
}

/** The same attributes, with each topic under its own dotted path. */
export function withDottedTopics(attributes: Attributes): Attributes {
  const flatten = ([name, value]: [string, unknown]): [string, unknown][] =>
    isTopic(name) && isRecord(value)
      ? Object.entries(value).flatMap(([key, child]) => flatten([`${name}.${key}`, child]))
      : [[name, value]];
  return Object.fromEntries(Object.entries(attributes).flatMap(flatten));
}

/** A dotted path sets one topic. An object replaces them all, and so resets the topics that it leaves out. */
export function replacesTopics(operation: Operation): boolean {
  const { attributes = {} } = operation;
  const replaces = (name: string) => name === PREFERENCES || (isTopic(name) && isRecord(attributes[name]));
  return updatesPerson(operation) && Object.keys(attributes).some(replaces);
}

export function changesConsent(operation: Operation): boolean {
  return updatesPerson(operation) && Object.keys(operation.attributes ?? {}).some(isConsent);
}

/** What an operation opts its person out of: `unsubscribed`, and the dotted path of each topic that it turns off. */
export function optOutsIn(operation: Operation): string[] {
  if (!changesConsent(operation)) return [];
  const all = withDottedTopics(operation.attributes ?? {});
  return Object.keys(all).filter((name) =>
    isTopic(name) ? all[name] === false : name === 'unsubscribed' && all[name],
  );
}
