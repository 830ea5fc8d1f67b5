import { createPeopleFinder } from '../../rules/people.js';
import { ownType } from '../../sources/sender.js';
import { isSender, isTracking } from '../../sources/source.js';
import { personKeysIn } from '../../stack/outputs.js';
import { eventKey, isRunRecord, type ArchiveRecord } from '../../store/archive/format.js';
import { personHasher } from '../../store/ledger/tombstones.js';
import type { Envelope, Replay } from '../../store/queue/envelope.js';
import { readHashKey } from '../../store/secrets/vault.js';
import { DAY_MS, isoDay } from '../../values/dates.js';
import { createHasher } from '../../values/hashes.js';
import { cleanIdentifier, identifierKey, toErasable } from '../../values/identifiers.js';
import { tryJson } from '../../values/json.js';
import type { Connection } from '../connection.js';
import { passes, type Filters } from '../filters.js';
import { readObjects, type Scope } from './objects.js';
import { findRuns } from './runs.js';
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

/** A replay's record repeats its event, so it matches only a search for a person, whom that run alone may name. */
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
    isRunRecord(record) &&
    (!record.replay || !!concerns) &&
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
  const identifiers = kinds.flatMap((kind) => toErasable(kind, person) ?? []);
  const [hashes, keys] = [hash, identifierKey].map((name) => identifiers.map(name)) as [string[], string[]];
  const find = createPeopleFinder(personKeysIn(outputs));
  const needle = cleanIdentifier(person).toLowerCase();
  return ({ people, type, payload }) =>
    people.some((one) => hashes.includes(one)) ||
    // Search the payload too, in case `personKeys` has grown since the event was archived.
    (!!payload?.toLowerCase().includes(needle) &&
      find(tryJson(payload), type).some((one) => keys.includes(identifierKey(one))));
}

/** With more dead records than this, the archive is read a second time for them, so that they are not all in memory. */
const MAX_HELD = 10_000;

/**
 * Visits each event that passes the filters once, some at a time, with its outcome before any replay. An event that
 * died and was then retried from the DLQ has two records and the better outcome is the true one, so the dead come last.
 */
export async function visitEvents(
  relay: Connection,
  { label, ...filters }: ArchiveFilters & { label?: string },
  visit: (records: ArchiveRecord[]) => void | Promise<void>,
): Promise<void> {
  const [matches, seen] = [await createMatcher(relay, filters), new SeenEvents()];
  const visitNew = (records: ArchiveRecord[]) => visit(records.filter((record) => !record.replay && seen.add(record)));
  const isDead = ({ state }: ArchiveRecord) => state === 'dead';

  let dead: ArchiveRecord[] | undefined = [];
  const replays = new Map<string, string>();
  await scanRecords(relay, filters, { label }, (all) => {
    const records = all.filter(matches);
    for (const record of records) if (record.replay) replays.set(eventKey(record), record.eventId);
    dead = dead && dead.length <= MAX_HELD ? dead.concat(records.filter(isDead)) : undefined;
    return visitNew(records.filter((record) => !isDead(record)));
  });
  // A replay matches only by the person whom it named. Its event's own record may not name them.
  if (replays.size > 0) {
    const runs = await findRuns(relay, [...replays.values()], scopeOf(relay, filters));
    const records = runs.filter((record) => replays.has(eventKey(record)));
    await visitNew([...records.filter((record) => !isDead(record)), ...records.filter(isDead)]);
  }
  if (dead) return visitNew(dead);
  await scanRecords(relay, filters, { label }, (all) => visitNew(all.filter(isDead).filter(matches)));
}

/**
 * Visits the records that may pass the filters, some at a time, with every run of each event. Given `texts`, it may
 * skip the lines that hold none of them.
 */
export async function scanRecords(
  relay: Connection,
  filters: ArchiveFilters,
  { label = 'Reading the archive', texts }: { label?: string; texts?: readonly string[] },
  visit: (records: ArchiveRecord[]) => void | Promise<void>,
): Promise<void> {
  const scope = scopeOf(relay, filters);
  if (filters.id) return visit(await findRuns(relay, filters.id, scope));
  await relay.progress(label, 1, async (advance) => {
    for await (const object of readObjects(relay, scope, advance))
      await visit([...object.records(texts)].filter(isRunRecord));
  });
}

/** False if the body could not be read as an event, so that no rule can run on it. */
export function holdsEvent({ payload, reason }: Pick<ArchiveRecord, 'payload' | 'reason'>): boolean {
  return payload !== null && reason !== 'not-an-event';
}

/** The queue message that runs an archived event through the rules again. */
export function toReplay(
  { source, eventId, seed, type, createdAt, receivedAt, payload }: Omit<ArchiveRecord, 'state'>,
  allowed: Pick<Replay, 'messages' | 'destructive'> = { messages: true, destructive: true },
): Envelope {
  return {
    source,
    receivedAt: new Date(receivedAt),
    ...(isTracking(source) && { at: new Date(createdAt) }),
    ...(isSender(source) && { metadata: { type: ownType(source, type), time: createdAt } }),
    body: Buffer.from(payload ?? ''),
    replay: { eventId, seed, ...allowed },
  };
}

/**
 * Whether a replay or a backtest takes this record. Rows of an import or a sync are taken only if a filter names them,
 * since they may overwrite later changes in Customer.io.
 */
export function isReplayable(record: ArchiveRecord, filters: ArchiveFilters): boolean {
  const { id, type, source } = filters;
  const isRow = record.source === 'import' || record.source === 'sync';
  const isNamed = () =>
    !!id || !!source?.includes(record.source) || !!type?.some((name) => name.startsWith(`${record.source}.`));
  return inState(filters, record) && (!isRow || isNamed());
}
