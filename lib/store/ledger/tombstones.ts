// A tombstone says that a person was erased or suppressed. It is stored under a keyed hash of one of their identifiers.
import pMap from 'p-map';
import type { EventTime } from '../../values/event-time.js';
import type { Hasher } from '../../values/hashes.js';
import { identifierKey, type Identifier } from '../../values/identifiers.js';
import { PARALLEL_CALLS, type Item, type Table } from './table.js';
import type { Tombstone } from './identity-links.js';

/** Says that what this person did between `cutoff` and `mergedAt` now belongs to someone else. See redirects.ts. */
export interface Redirect {
  /** When they had last been deleted or merged, if ever. */
  cutoff?: EventTime;
  mergedAt: EventTime;
  /** The identifier of the person they were merged into, encrypted. */
  primary: string;
}

/** With `suppressedAt` this is a tombstone, which never expires. Times are in milliseconds. */
export interface PersonItem extends Item {
  suppressedAt?: number;
  /** The ledger key of the event that asked for it, or `erase`. */
  suppressedBy?: string;
  /** When Customer.io accepted the suppression. */
  confirmedAt?: number;
  /** Hashes of the same person's other identifiers. */
  tiedTo?: Set<string>;
  /** Whether the identifiers linked to this one are suppressed too. This is the stored name of `followLinks`. */
  leads?: true;
  /** The event time of a `deletePerson`, which version 1 kept here rather than among the last-write times. */
  removedAt?: number;
  redirects?: Redirect[];
  /** Hashes of the people whose redirects point to this person. */
  mergedFrom?: Set<string>;
}

export type PersonHasher = (identifier: Identifier) => string;

/** It remembers what it has hashed, so make one for each batch of work. */
export function personHasher(hash: Hasher): PersonHasher {
  const known: Partial<Record<Identifier['kind'], Map<string, string>>> = {};
  return (identifier) => {
    const hashes = (known[identifier.kind] ??= new Map<string, string>());
    let hashed = hashes.get(identifier.value);
    if (!hashed) hashes.set(identifier.value, (hashed = hash('person', identifierKey(identifier))));
    return hashed;
  };
}

export function personKey(personHash: string): string {
  return `person#${personHash}`;
}

export function personHashOf({ key }: PersonItem): string {
  return key.slice(personKey('').length);
}

/** Anyone can link anonymous ids to a user, and an item has a size limit. An id that is left off still gets its own tombstone. */
const MAX_LINKS = 1000;

/** Writing a tombstone again adds its links, and keeps the time and the author of the first write. */
export async function writeTombstone(
  table: Table,
  { hash, followLinks, linkedTo = [] }: Tombstone,
  by: string,
): Promise<void> {
  const others = new Set(linkedTo.filter((other) => other !== hash).slice(0, MAX_LINKS));
  const first =
    ', #suppressedAt = if_not_exists(#suppressedAt, :now), #suppressedBy = if_not_exists(#suppressedBy, :by)';
  const change = {
    set: { leads: followLinks || undefined },
    also: `${first} REMOVE #expiresAt, #redirects`,
    values: { now: Date.now(), by },
  };
  const linking = {
    ...change,
    also: `${change.also} ADD #tiedTo :others`,
    onlyIf: 'attribute_not_exists(#tiedTo) OR size(#tiedTo) < :most',
    values: { ...change.values, others, most: MAX_LINKS },
  };
  if (others.size === 0 || !(await table.update(personKey(hash), linking))) await table.update(personKey(hash), change);
  await removeRedirectsTo(table, hash);
}

/** A redirect holds its primary's identifier, so it goes when that person is erased. */
async function removeRedirectsTo(table: Table, personHash: string): Promise<void> {
  const { mergedFrom } = (await table.get<PersonItem>(personKey(personHash))) ?? {};
  if (!mergedFrom) return;
  const remove = (hash: string, name: string) =>
    table.update(personKey(hash), { also: ` REMOVE #${name}`, onlyIf: `attribute_exists(#${name})` });
  await pMap(mergedFrom, (secondary) => remove(secondary, 'redirects'), { concurrency: PARALLEL_CALLS });
  await remove(personHash, 'mergedFrom');
}

export async function confirmTombstone(table: Table, personHash: string): Promise<void> {
  await table.update(personKey(personHash), {
    also: ', #confirmedAt = if_not_exists(#confirmedAt, :now)',
    values: { now: Date.now() },
  });
}
