import { createPeopleFinder } from '../../rules/people.js';
import { isTracking } from '../../sources/source.js';
import { personKeysIn } from '../../stack/outputs.js';
import type { ArchiveRecord } from '../../store/archive/format.js';
import { personHasher } from '../../store/ledger/tombstones.js';
import type { Envelope, Replay } from '../../store/queue/envelope.js';
import { readHashKey } from '../../store/secrets/vault.js';
import { DAY_MS, isoDay } from '../../values/dates.js';
import { createHasher } from '../../values/hashes.js';
import { cleanIdentifier, identifierKey, toIdentifier } from '../../values/identifiers.js';
import { tryJson } from '../../values/json.js';
import type { Connection } from '../connection.js';
import { passes, type Filters } from '../filters.js';
import { readObjects, type Scope } from './objects.js';
import { SeenEvents } from './seen.js';

export interface ArchiveFilters extends Filters {
  /** A listing compares this with the latest state. A replay or a backtest compares it with the archived state. */
  state?: string[];
  source?: string[];
  /** An id or an email. */
  person?: string;
  /** Text anywhere in the payload, the id or the type, in any case. */
  search?: string;
}

export function inState({ state }: ArchiveFilters, event: { state: string }): boolean {
  return state?.includes(event.state) ?? true;
}

export function scopeOf({ outputs }: Connection, { since, source }: ArchiveFilters): Scope {
  // Objects are filed by day of arrival. A sender's fast clock can date an event after it arrived, so start a day
  // early.
  const earliest = Math.max(Date.now() - Number(outputs.RetentionDays) * DAY_MS, Number(since ?? 0) - DAY_MS);
  return { sources: source, fromDay: isoDay(earliest) };
}

export async function createMatcher(
  relay: Connection,
  filters: ArchiveFilters,
): Promise<(record: ArchiveRecord) => boolean> {
  const concerns = filters.person === undefined ? undefined : await createPersonMatcher(relay, filters.person);
  const text = filters.search?.toLowerCase();
  const needles = text === undefined ? undefined : [...new Set([text, JSON.stringify(text).slice(1, -1)])];
  const holds = ({ eventId, type, payload }: ArchiveRecord) =>
    [payload, eventId, type].some((part) => needles?.some((needle) => part?.toLowerCase().includes(needle)));
  return (record) =>
    passes(filters, record, Date.parse(record.createdAt)) &&
    (!needles || holds(record)) &&
    (concerns?.(record) ?? true);
}

async function createPersonMatcher(
  { vault, outputs }: Connection,
  person: string,
): Promise<(record: ArchiveRecord) => boolean> {
  const hash = personHasher(createHasher(await readHashKey(vault, outputs.HashKeyArn)));
  const kinds = ['id', 'email', 'cio_id', 'anonymous_id'] as const;
  const identifiers = kinds.flatMap((kind) => toIdentifier(kind, person) ?? []);
  const [hashes, keys] = [hash, identifierKey].map((name) => identifiers.map(name)) as [string[], string[]];
  const find = createPeopleFinder(personKeysIn(outputs));
  const needle = cleanIdentifier(person).toLowerCase();
  return ({ people, payload }) =>
    people.some((one) => hashes.includes(one)) ||
    // Search the payload too, in case `personKeys` has grown since the event was archived.
    (!!payload?.toLowerCase().includes(needle) &&
      find(tryJson(payload)).some((one) => keys.includes(identifierKey(one))));
}

/** With more dead records than this, the archive is read a second time for them, so that they are not all in memory. */
const MAX_HELD = 10_000;

/**
 * Visits each event that passes the filters, some at a time, and once however often it was archived. An event that
 * died and was then replayed from the DLQ has two records and the better outcome is the true one, so the dead come last.
 */
export async function visitEvents(
  relay: Connection,
  { label = 'Reading the archive', ...filters }: ArchiveFilters & { label?: string },
  visit: (records: ArchiveRecord[]) => void | Promise<void>,
): Promise<void> {
  const [matches, seen] = [await createMatcher(relay, filters), new SeenEvents()];
  const visitNew = (records: ArchiveRecord[]) => visit(records.filter((record) => seen.add(record)));
  const scan = (each: (having: (state: string) => ArchiveRecord[]) => void | Promise<void>) =>
    relay.progress(label, 1, async (advance) => {
      for await (const object of readObjects(relay, scopeOf(relay, filters), advance)) {
        const records = [...object.records()].filter(matches);
        await each((state) => records.filter((record) => record.state === state));
      }
    });

  let dead: ArchiveRecord[] | undefined = [];
  await scan((having) => {
    dead = dead && dead.length <= MAX_HELD ? dead.concat(having('dead')) : undefined;
    return visitNew([...having('delivered'), ...having('ignored')]);
  });
  await (dead ? visitNew(dead) : scan((having) => visitNew(having('dead'))));
}

/** The queue message that runs an archived event through the rules again. */
export function toReplay(
  { source, eventId, seed, createdAt, receivedAt, payload }: Omit<ArchiveRecord, 'state'>,
  allowed: Pick<Replay, 'messages' | 'destructive'> = { messages: true, destructive: true },
): Envelope {
  return {
    source,
    receivedAt: new Date(receivedAt),
    ...(isTracking(source) && { at: new Date(createdAt) }),
    body: Buffer.from(payload ?? ''),
    replay: { eventId, seed, ...allowed },
  };
}

/**
 * Whether a replay or a backtest takes this record. Imported rows are taken only if a filter names them: rules do not
 * run on them, and a row without a time would overwrite later changes in Customer.io.
 */
export function isReplayable(record: ArchiveRecord, filters: ArchiveFilters): boolean {
  const { id, type, source } = filters;
  const namesImports = !!id || !!source?.includes('import') || !!type?.some((name) => name.startsWith('import.'));
  return inState(filters, record) && (record.source !== 'import' || namesImports);
}
