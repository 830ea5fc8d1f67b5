// A person can opt out of all messages, or of one subscription topic. Wherever the relay cannot be sure of the order of
// two changes, it lets an opt-out through, and holds an opt-in back.
import { PREFERENCES } from '../rules/action-kinds.js';
import { isRecord } from '../values/json.js';
import type { Operation } from './operations.js';

export type Choice = 'opt-in' | 'opt-out';

export function isConsent(attribute: string): boolean {
  return attribute === 'unsubscribed' || attribute.startsWith(PREFERENCES);
}

export function updatesPerson({ kind }: Operation): boolean {
  return kind === 'identify' || kind === 'unsubscribe';
}

/** What an operation says of a person's consent, under `unsubscribed` and under the dotted path of each topic. */
export function choicesIn(operation: Operation): Map<string, Choice> {
  const choices = new Map<string, Choice>();
  const { attributes } = operation;
  if (!attributes || !updatesPerson(operation)) return choices;
  // Removing the attribute subscribes a person too.
  if (attributes.unsubscribed !== undefined)
    choices.set('unsubscribed', attributes.unsubscribed ? 'opt-out' : 'opt-in');
  for (const name of Object.keys(attributes).filter((each) => each.startsWith(PREFERENCES)))
    for (const [path, value] of leavesOf(attributes[name], name))
      choices.set(path, value === false ? 'opt-out' : 'opt-in');
  return choices;
}

export function hasOptOut(operation: Operation): boolean {
  return [...choicesIn(operation).values()].includes('opt-out');
}

/** Each value inside nested objects, with its dotted path. */
export function leavesOf(value: unknown, path: string): [path: string, value: unknown][] {
  return isRecord(value)
    ? Object.entries(value).flatMap(([key, child]) => leavesOf(child, `${path}.${key}`))
    : [[path, value]];
}
