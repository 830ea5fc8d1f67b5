// Finds every run of some events by their ids, reading only the days on which the ledger says that they arrived.
import { withSenders } from '../../sources/source.js';
import { sendersIn } from '../../stack/outputs.js';
import { isRunRecord, type ArchiveRecord } from '../../store/archive/format.js';
import { entryKey, type Entry } from '../../store/ledger/entries.js';
import { isoDay } from '../../values/dates.js';
import type { Connection } from '../connection.js';
import { readObjects, type Scope } from './objects.js';

/** With more ids than this, it is quicker to parse each line than to search it for each id. */
const MAX_IDS_TO_SEARCH_FOR = 10;

/** Gives the records in the order in which they were archived. An id that several sources share gives them all. */
export async function findRuns(relay: Connection, ids: readonly string[], scope: Scope): Promise<ArchiveRecord[]> {
  const sources = [...new Set(scope.sources ?? withSenders(sendersIn(relay.outputs).keys()))];
  const keysOf = (id: string) => sources.map((source) => entryKey(source, id));
  const entries = await relay.table.getAll<Entry>(ids.flatMap(keysOf));
  const spans = Array.from(entries.values(), (entry) => ({
    first: isoDay(entry.receivedAt),
    last: isoDay(entry.lastReceivedAt ?? entry.updatedAt),
  }));
  const isOtherDay = (day: string) => !spans.some(({ first, last }) => first <= day && day <= last);
  const found = entries.size > 0 ? await readRuns(relay, ids, { ...scope, skipDay: isOtherDay }) : [];

  // An entry can expire before its record does. An event that is still retrying has no record to look for.
  const foundIds = new Set(found.map(({ eventId }) => eventId));
  const isRetrying = (id: string) => keysOf(id).some((key) => entries.get(key)?.state === 'retrying');
  const missing = ids.filter((id) => !foundIds.has(id) && !isRetrying(id));
  const others = missing.length > 0 ? await readRuns(relay, missing, scope) : [];
  return [...found, ...others].sort((one, other) => one.archivedAt.localeCompare(other.archivedAt));
}

function readRuns(relay: Connection, ids: readonly string[], scope: Scope): Promise<ArchiveRecord[]> {
  const wanted = new Set(ids);
  const texts = ids.length <= MAX_IDS_TO_SEARCH_FOR ? ids.map((id) => `"eventId":${JSON.stringify(id)}`) : undefined;
  return relay.progress('Reading the archive', 1, async (advance) => {
    const found: ArchiveRecord[] = [];
    for await (const object of readObjects(relay, scope, advance))
      for (const record of object.records(texts))
        if (wanted.has(record.eventId) && isRunRecord(record)) found.push(record);
    return found;
  });
}
