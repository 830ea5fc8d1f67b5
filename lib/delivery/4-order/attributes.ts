// Each attribute of an entity has a last-write time of its own, so that an older event can still set the attributes
// that no newer event has set. So does each of a person's subscription topics, under its dotted path.
import { withDottedTopics } from '../../customerio/consent.js';
import type { Operation } from '../../customerio/operations.js';
import { isTopic, PREFERENCES } from '../../rules/action-kinds.js';

/** Customer.io acts on these attributes of a person rather than storing them, so a newer value replaces no older one. */
const INSTRUCTIONS = ['anonymous_id', '_update'];

/** The names of the values that an operation overwrites. A change of any topic also counts as a write of `PREFERENCES`. */
export function overwrittenBy({ object, device, attributes = {} }: Operation): string[] {
  if (device) return ['platform'];
  const names = Object.keys(attributes);
  if (object) return names;
  const all = names.some(isTopic) ? [...new Set([PREFERENCES, ...Object.keys(withDottedTopics(attributes))])] : names;
  return all.filter((name) => !INSTRUCTIONS.includes(name));
}

/**
 * A copy of an operation's attributes without some of the names that `overwrittenBy` gave. An object of topics would
 * also reset the topics that a newer event has set. So if any topic is contested, the rest go by their dotted paths.
 */
export function without({ attributes = {} }: Operation, names: ReadonlySet<string>): typeof attributes {
  const all = [...names].some(isTopic) ? withDottedTopics(attributes) : attributes;
  return Object.fromEntries(Object.entries(all).filter(([name]) => !names.has(name)));
}
