import type { Source } from '../../sources/source.js';
import type { ArchiveRecord } from '../../store/archive/format.js';
import { entryKey, type Entry, type State } from '../../store/ledger/entries.js';
import { tryJson } from '../../values/json.js';
import type { Connection } from '../connection.js';
import { readObjects } from './objects.js';
import { createMatcher, inState, scopeOf, type ArchiveFilters } from './scan.js';
import { SeenEvents } from './seen.js';

/** An archived event, with its latest state from the ledger. */
export interface ListedEvent {
  eventId: string;
  source: Source;
  type: string;
  createdAt: string;
  receivedAt: string;
  state: State;
  reason: string | null;
  detail: string | null;
  /** The body, less what privacy drops. Null if it could not be parsed. */
  payload: unknown;
}

export type ListFilters = ArchiveFilters & { limit: number };

export type CurrentRecord = Omit<ArchiveRecord, 'state'> & { state: State };

/**
 * Replaces each record's state with the ledger's, which a replay may have changed. A delivered event stays delivered,
 * so the ledger is not asked about it.
 */
export async function withLatestState<Event extends Pick<CurrentRecord, 'source' | 'eventId' | 'state' | 'replay'>>(
  { table }: Connection,
  records: readonly Event[],
): Promise<(Omit<Event, 'state'> & Pick<CurrentRecord, 'state' | 'reason' | 'detail'>)[]> {
  // A replay that held actions back can be delivered while its event stays dead.
  const keys = records.map(({ source, eventId, state, replay }) =>
    state === 'delivered' && !replay ? '' : entryKey(source, eventId),
  );
  const entries = await table.getAll<Entry>(keys.filter(Boolean));
  return records.map((record, index) => {
    const entry = entries.get(keys[index] ?? '');
    if (!entry) return record;
    // A delivered entry still holds the reason for its last retry, which is not shown here.
    const { reason, detail } = entry.state === 'delivered' ? ({} as Partial<Entry>) : entry;
    return { ...record, state: entry.state, reason, detail };
  });
}

export function toListed(event: CurrentRecord): ListedEvent {
  const { eventId, source, type, createdAt, receivedAt, state, reason = null, detail = null, payload } = event;
  return { eventId, source, type, createdAt, receivedAt, state, reason, detail, payload: tryJson(payload ?? 'null') };
}

/** How many records to ask the ledger about at once. */
const LOOKUP = 500;

/** Newest first, by day of arrival and then by the event's own time. It reads no more than it must. */
export async function findEvents(
  relay: Connection,
  filters: ListFilters,
  scope = scopeOf(relay, filters),
): Promise<CurrentRecord[]> {
  const { limit, state } = filters;
  const matches = await createMatcher(relay, filters);
  let found: { day: string; time: number; event: CurrentRecord }[] = [];
  /** Whether an event of this day and time would come after all of a full list. */
  const isPast = (day: string, time: number, last = found[limit - 1]) =>
    !!last && (day < last.day || (day === last.day && time < last.time));

  async function consider(day: string, records: ArchiveRecord[]): Promise<void> {
    const events = (await withLatestState(relay, records)).filter((event) => inState(filters, event));
    const all = [...found, ...events.map((event) => ({ day, time: Date.parse(event.createdAt), event }))];
    all.sort((one, other) => other.day.localeCompare(one.day) || other.time - one.time);
    const seen = new SeenEvents();
    found = all.filter(({ event }) => seen.add(event)).slice(0, limit);
  }

  await relay.progress('Reading the archive', 1, async (advance) => {
    for await (const { day, kind, newest, records } of readObjects(
      relay,
      { ...scope, skip: (object) => isPast(object.day, object.newest), skipDay: (next) => isPast(next, Infinity) },
      advance,
    )) {
      if (limit === 0 || isPast(day, Infinity)) return;
      if (isPast(day, newest)) continue;
      const some: ArchiveRecord[] = [];
      for (const record of records()) {
        const past = isPast(day, Date.parse(record.createdAt));
        if (past && kind !== 'batch') break;
        if (!past && matches(record) && some.push(record) >= (state ? LOOKUP : Math.min(limit, LOOKUP)))
          await consider(day, some.splice(0));
      }
      if (some.length > 0) await consider(day, some);
    }
  });
  return found.map(({ event }) => event);
}

export async function listEvents(relay: Connection, filters: ListFilters): Promise<ListedEvent[]> {
  return (await findEvents(relay, filters)).map(toListed);
}
