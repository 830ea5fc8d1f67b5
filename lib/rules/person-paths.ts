import { isRecord } from '../values/json.js';

/** An entry of `privacy.personKeys` that is a path, such as `customer.id` or `clerk.user.*:data.id`. */
export interface PersonPath {
  /** The events that it applies to: a type, which may end in `*`. */
  type: string;
  /** From the top of the payload. */
  keys: string[];
}

export function personPathsIn(personKeys: readonly string[]): PersonPath[] {
  return personKeys
    .filter((entry) => /[.:]/.test(entry))
    .map((entry) => {
      const colon = entry.lastIndexOf(':');
      return { type: colon < 0 ? '*' : entry.slice(0, colon), keys: entry.slice(colon + 1).split('.') };
    });
}

/** The values at a path. Where the path meets a list, it goes through each item. */
export function valuesAt(payload: unknown, keys: readonly string[]): unknown[] {
  return keys.reduce<unknown[]>(
    (parents, key) => parents.flatMap((parent) => (isRecord(parent) && Object.hasOwn(parent, key) ? parent[key] : [])),
    [payload],
  );
}
