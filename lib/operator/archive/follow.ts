import { setTimeout as sleep } from 'node:timers/promises';
import pMap from 'p-map';
import {
  ARCHIVE_PREFIX,
  isRunRecord,
  newestFirst,
  partitionOf,
  SOURCE_PARTITIONS,
  type ArchiveRecord,
} from '../../store/archive/format.js';
import { DAY_MS, isoDay, isoTime } from '../../values/dates.js';
import type { Connection } from '../connection.js';
import { listEvents, toListed, withLatestState, type ListedEvent, type ListFilters } from './events.js';
import { openObject } from './objects.js';
import { createMatcher, inState } from './scan.js';
import { SeenEvents } from './seen.js';

/** An event is archived under its day of arrival, which retries and a stay in the DLQ can leave this many days back. */
const LOOK_BACK_DAYS = 25;

/** Lists what the archive holds now, and gives a function that reads only the records added since its last call. */
export async function followArchive(relay: Connection): Promise<() => Promise<ArchiveRecord[]>> {
  const { archive } = relay;
  const from = isoDay(Date.now() - LOOK_BACK_DAYS * DAY_MS);
  const list = async () =>
    (
      await Promise.all(
        SOURCE_PARTITIONS.map((source) =>
          archive.listAll(`${ARCHIVE_PREFIX}source=${source}/`, partitionOf(source, from)),
        ),
      )
    ).flat();
  const began = isoTime(Date.now());
  const seen = new SeenEvents();
  let known = new Set((await list()).map(({ key }) => key));

  return async () => {
    const objects = await list();
    const records: ArchiveRecord[] = [];
    await pMap(
      objects.filter(({ key }) => !known.has(key)),
      async (object) => {
        // If the object has gone, compaction has merged it, and the next call reads the merged object.
        const fetched = await archive.fetch(object.key);
        for (const record of fetched ? openObject(object, fetched).records() : [])
          if (object.kind === 'batch' || record.archivedAt >= began) records.push(record);
      },
      { concurrency: 16 },
    );
    known = new Set(objects.map(({ key }) => key));
    return records
      .filter(isRunRecord)
      .filter(({ source, eventId, state, replay }) => seen.add({ source, eventId: `${replay} ${state} ${eventId}` }))
      .sort(newestFirst)
      .reverse();
  };
}

const POLL_MS = 1000;

/** The latest events, oldest first, and then each new one as it is archived. */
export async function* followEvents(relay: Connection, filters: ListFilters): AsyncGenerator<ListedEvent> {
  const [next, matches] = [await followArchive(relay), await createMatcher(relay, filters)];
  const latest = await listEvents(relay, filters);
  const shown = new Set(latest.map(({ source, eventId, state }) => `${source} ${eventId} ${state}`));
  yield* latest.reverse();
  for (;;) {
    await sleep(POLL_MS);
    const records = (await next()).filter(
      (record) => !record.replay && matches(record) && (filters.source?.includes(record.source) ?? true),
    );
    for (const event of await withLatestState(relay, records))
      if (inState(filters, event) && !shown.has(`${event.source} ${event.eventId} ${event.state}`))
        yield toListed(event);
  }
}
