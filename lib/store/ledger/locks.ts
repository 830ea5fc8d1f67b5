// Each batch announces in one shared item what it is about to write. The update is atomic, so of two batches that
// overlap, the second sees the first and waits.
import { randomBytes } from 'node:crypto';
import { Table, type Item } from './table.js';

const KEY = 'announcements';
/** Of a key's hash. A collision costs only a wait. */
const HASH_BYTES = 4;
/** These two keep the item far under DynamoDB's 400 KB. A batch with more keys announces that it writes everything. */
const MAX_KEYS = 5000;
const MAX_NOTES = 2000;

/** Another batch's announcement. */
export interface Announcement {
  name: string;
  /** When its lease ends, in milliseconds. */
  until: number;
  covers: (key: string) => boolean;
}

export interface Announcements {
  others: Announcement[];
  /** What batches that could not get their turn left for whoever next does. */
  notes: ReadonlySet<string>;
}

type Stored = Item & { notes?: Set<string> } & Record<`batch_${string}`, { until: number; hashes?: Uint8Array }>;

const shortHash = (key: string) => key.slice(-2 * HASH_BYTES);

export function newBatchName(): string {
  return `batch_${randomBytes(8).toString('hex')}`;
}

/** `keys` end in a hash, in hex. Gives what had been announced before. A second call replaces the first's keys. */
export async function announce(
  table: Table,
  name: string,
  keys: ReadonlySet<string>,
  until: number,
): Promise<Announcements> {
  const hashes = keys.size > MAX_KEYS ? undefined : Buffer.from(Array.from(keys, shortHash).join(''), 'hex');
  const found = decode(await table.exchange<Stored>(KEY, { set: { [name]: { until, hashes } } }), name);
  const lapsed = found.others.filter((other) => other.until <= Date.now()).map((other) => `#${other.name}`);
  if (lapsed.length > 0) await table.update(KEY, { also: ` REMOVE ${lapsed.join(', ')}` });
  return found;
}

export async function readAnnouncements(table: Table, ownName: string): Promise<Announcements> {
  return decode(await table.get<Stored>(KEY), ownName);
}

/** `known` is how many there were already. */
export async function leaveNotes(table: Table, notes: readonly string[], known: number): Promise<void> {
  const left = new Set(notes.slice(0, Math.max(0, MAX_NOTES - known)));
  if (left.size > 0) await table.update(KEY, { also: ' ADD #notes :left', values: { left } });
}

/** Ends a batch's announcement. `taken` are the notes that it has dealt with. */
export async function withdraw(table: Table, name: string, taken: readonly string[]): Promise<void> {
  const deleting =
    taken.length > 0 ? { also: ' DELETE #notes :taken', values: { taken: new Set(taken) } } : { also: '' };
  await table.update(KEY, { ...deleting, also: `${deleting.also} REMOVE #${name}` });
}

function decode(item: Stored | undefined, ownName: string): Announcements {
  const names = Object.keys(item ?? {}).filter(
    (name): name is `batch_${string}` => name.startsWith('batch_') && name !== ownName,
  );
  const others = names.map((name) => {
    const { until = 0, hashes } = item?.[name] ?? {};
    const listed =
      hashes &&
      new Set(
        Buffer.from(hashes)
          .toString('hex')
          .match(new RegExp(`.{${2 * HASH_BYTES}}`, 'g')),
      );
    return { name, until, covers: (key: string) => listed?.has(shortHash(key)) ?? true };
  });
  return { others, notes: item?.notes ?? new Set() };
}
