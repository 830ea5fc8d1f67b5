// Each attribute of an entity has a last-write time of its own, so that an older event can still set the attributes
// that no newer event has set.
import { leavesOf } from '../../customerio/consent.js';
import type { Operation } from '../../customerio/operations.js';
import { PREFERENCES } from '../../rules/action-kinds.js';
import { isRecord } from '../../values/json.js';

/** Customer.io acts on these attributes of a person rather than storing them, so a newer value replaces no older one. */
const INSTRUCTIONS = ['anonymous_id', '_update', PREFERENCES];

/** The names of the values that an operation overwrites. */
export function overwrittenBy({ object, device, attributes = {} }: Operation): string[] {
  if (device) return ['platform'];
  const names = Object.keys(attributes);
  if (object) return names;
  // This attribute sets only the topics that it names. So each topic is ordered by itself, under its dotted path.
  const preferences = attributes[PREFERENCES];
  const topics = isRecord(preferences) ? leavesOf(preferences, PREFERENCES).map(([path]) => path) : [];
  return [...names.filter((name) => !INSTRUCTIONS.includes(name)), ...topics];
}

/** A copy of an operation's attributes without some of the names that `overwrittenBy` gave. */
export function without(values: Record<string, unknown>, names: ReadonlySet<string>, prefix = ''): typeof values {
  const kept = Object.entries(values).flatMap(([key, value]): [string, unknown][] => {
    if (names.has(prefix + key)) return [];
    if (!isRecord(value) || (prefix === '' && key !== PREFERENCES)) return [[key, value]];
    const rest = without(value, names, `${prefix}${key}.`);
    return Object.keys(rest).length > 0 ? [[key, rest]] : [];
  });
  return Object.fromEntries(kept);
}
