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

/** A key with no letter or digit could match nothing. */
export function keyFault(entry: string): string | undefined {
  return /[\p{L}\p{N}]/u.test(entry) ? undefined : 'must name a key';
}

/** Says what is wrong with an entry that could never match an id, which would make erasure miss events. */
export function personKeyFault(entry: string): string | undefined {
  const fault = keyFault(entry);
  if (fault) return fault;
  // `*.userId` is read as the key `userId`.
  if (/^\*\.[^.:*]+$/.test(entry)) return undefined;
  return personPathsIn([entry]).some(({ type, keys }) => [type.slice(0, -1), ...keys].join().includes('*'))
    ? 'may have "*" only at the end of a type, as in clerk.user.*:data.id; a path goes through a list without one'
    : undefined;
}

/** The values at a path. Where the path meets a list, it goes through each item. */
export function valuesAt(payload: unknown, keys: readonly string[]): unknown[] {
  return keys.reduce<unknown[]>(
    (parents, key) => parents.flatMap((parent) => (isRecord(parent) && Object.hasOwn(parent, key) ? parent[key] : [])),
    [payload],
  );
}
