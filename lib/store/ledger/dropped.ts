// A dead event may have left a pending delete, which the next event for that entity would send. `dlq drop` cannot tell
// which entities those are, so it records that the event was dropped, and the consumer checks before it sends the delete.
import pMap from 'p-map';
import { eventHashOf, type EventTime } from '../../values/event-time.js';
import { PARALLEL_CALLS, type Table } from './table.js';

const droppedKey = (eventHash: string) => `dropped#${eventHash}`;

/** These items never expire, because a pending delete lasts as long as its entity keeps being written. */
export async function recordDropped(table: Table, events: readonly EventTime[]): Promise<void> {
  await pMap(events, (time) => table.update(droppedKey(eventHashOf(time)), {}), { concurrency: PARALLEL_CALLS });
}

/** Gives the hashes of those of the events that were dropped. */
export async function readDropped(table: Table, events: readonly EventTime[]): Promise<Set<string>> {
  const hashes = events.map(eventHashOf);
  const items = await table.getAll(hashes.map(droppedKey));
  return new Set(hashes.filter((hash) => items.has(droppedKey(hash))));
}

/** For a dropped event that has come back, as a replay or because its sender posted it again. */
export async function forgetDropped(table: Table, eventHash: string): Promise<void> {
  await table.delete(droppedKey(eventHash), '#version >= :first', { first: 1 });
}
