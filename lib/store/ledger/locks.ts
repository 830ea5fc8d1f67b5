// All locks are in one item. A batch adds to it short hashes of the entities that it is about to write, and the same
// atomic update returns what was there before. So when two batches want one entity, the second sees the first.
import { randomBytes } from 'node:crypto';
import { notAhead, type EventTime } from '../../values/event-time.js';
import type { Item, Table } from './table.js';

/** The item keeps the name that it was first stored under. */
const KEY = 'announcements';
/** How much of an entity's hash is stored. If two entities collide, one batch only waits when it need not. */
const HASH_BYTES = 4;
/** These two keep the item far under DynamoDB's 400 KB. A batch with more entities locks everything. */
const MAX_KEYS = 5000;
const MAX_HANDOVERS = 2000;

export interface Lock {
  name: string;
  /** When the lock lapses if its worker dies, in milliseconds. */
  until: number;
  covers: (key: string) => boolean;
}

/**
 * A delete or a merge whose batch could not get the entity's lock. It must still go before newer events, so the next batch
 * that gets the lock takes it over: a delete becomes pending, and a merge joins the entity's waiting events.
 */
export interface Handover {
  key: string;
  time: EventTime;
  /** For a merge, the key of its event's entry. */
  mergeEntryKey?: string;
  /** How it is stored, if it has been. */
  note?: string;
}

export interface Locks {
  /** The locks of other batches. */
  others: Lock[];
  handovers: Handover[];
}

/** `notes` holds the handovers, each as `key time` or `key time mergeEntryKey`. */
type Stored = Item & { notes?: Set<string> } & Record<`batch_${string}`, { until: number; hashes?: Uint8Array }>;

const shortHash = (key: string) => key.slice(-2 * HASH_BYTES);
const toNotes = (handovers: readonly Handover[]) =>
  new Set(handovers.map(({ key, time, mergeEntryKey = '', note }) => note ?? `${key} ${time} ${mergeEntryKey}`.trim()));

export function newLockName(): string {
  return `batch_${randomBytes(8).toString('hex')}`;
}

/** Gives the locks that were there before. `keys` end in a hash, in hex. A second call replaces the first call's keys. */
export async function requestLock(
  table: Table,
  name: string,
  keys: ReadonlySet<string>,
  until: number,
): Promise<Locks> {
  const hashes = keys.size > MAX_KEYS ? undefined : Buffer.from(Array.from(keys, shortHash).join(''), 'hex');
  const found = decode(await table.exchange<Stored>(KEY, { set: { [name]: { until, hashes } } }), name);
  const lapsed = found.others.filter((other) => other.until <= Date.now()).map((other) => `#${other.name}`);
  if (lapsed.length > 0) await table.update(KEY, { also: ` REMOVE ${lapsed.join(', ')}` });
  return found;
}

export async function readLocks(table: Table, ownName: string): Promise<Locks> {
  return decode(await table.get<Stored>(KEY), ownName);
}

export async function leaveHandovers(
  table: Table,
  handovers: readonly Handover[],
  alreadyThere: number,
): Promise<void> {
  const left = toNotes(handovers.slice(0, Math.max(0, MAX_HANDOVERS - alreadyThere)));
  if (left.size > 0) await table.update(KEY, { also: ' ADD #notes :left', values: { left } });
}

/** `taken` are the handovers that this batch has taken over. */
export async function releaseLock(table: Table, name: string, taken: readonly Handover[]): Promise<void> {
  const deleting =
    taken.length > 0 ? { also: ' DELETE #notes :taken', values: { taken: toNotes(taken) } } : { also: '' };
  await table.update(KEY, { ...deleting, also: `${deleting.also} REMOVE #${name}` });
}

function decode(item: Stored | undefined, ownName: string): Locks {
  const names = Object.keys(item ?? {}).filter(
    (name): name is `batch_${string}` => name.startsWith('batch_') && name !== ownName,
  );
  const others = names.map((name) => {
    const { until = 0, hashes } = item?.[name] ?? {};
    const hex = hashes && Buffer.from(hashes).toString('hex');
    const listed = hashes && new Set(hex?.match(new RegExp(`.{${2 * HASH_BYTES}}`, 'g')));
    return { name, until, covers: (key: string) => listed?.has(shortHash(key)) ?? true };
  });
  const handovers = Array.from(item?.notes ?? [], (note) => {
    const [key = '', time = '', mergeEntryKey] = note.split(' ');
    return { key, time: notAhead(time), mergeEntryKey, note };
  });
  return { others, handovers };
}
