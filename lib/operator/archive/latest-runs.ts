import { eventKey, type ArchiveRecord } from '../../store/archive/format.js';
import { digest } from '../../values/hashes.js';
import type { Connection } from '../connection.js';
import { isReplayable, scanRecords, visitEvents, type ArchiveFilters } from './scan.js';

/** Only a replay, or a run that died again, can come after the record that `visitEvents` gives for an event. */
const MAY_BE_LATER = ['"replay":true', '"state":"dead"'];

/** 52 bits of a hash. A map of numbers holds a million replayed events in little memory. */
const numberOf = (record: ArchiveRecord) => parseInt(digest(eventKey(record)).slice(0, 13), 16);

/**
 * Visits each event that a replay would take, once. Its record has the outcome as archived, before any replay, and the
 * actions of its latest run. No payload is held between visits.
 */
export async function visitLatestRuns(
  relay: Connection,
  filters: ArchiveFilters,
  visit: (records: ArchiveRecord[]) => Promise<void>,
): Promise<void> {
  const scanLater = (each: (records: ArchiveRecord[]) => void | Promise<void>) =>
    scanRecords(relay, filters, { label: 'Reading replays', texts: MAY_BE_LATER }, each);
  const latestTimes = new Map<number, number>();
  await scanLater((records) => {
    for (const record of records) {
      const event = numberOf(record);
      latestTimes.set(event, Math.max(latestTimes.get(event) ?? 0, Date.parse(record.archivedAt)));
    }
  });
  const isLatest = (record: ArchiveRecord) =>
    latestTimes.size === 0 || Date.parse(record.archivedAt) >= (latestTimes.get(numberOf(record)) ?? 0);

  const outcomes = new Map<number, Pick<ArchiveRecord, 'state' | 'reason'>>();
  await visitEvents(relay, filters, (all) => {
    const records = all.filter((record) => isReplayable(record, filters));
    for (const record of records)
      if (!isLatest(record)) outcomes.set(numberOf(record), { state: record.state, reason: record.reason });
    return visit(records.filter(isLatest));
  });

  if (outcomes.size === 0) return;
  await scanLater((records) =>
    visit(
      records.filter(isLatest).flatMap((record) => {
        const outcome = outcomes.get(numberOf(record));
        outcomes.delete(numberOf(record));
        return outcome ? { ...record, ...outcome } : [];
      }),
    ),
  );
}
