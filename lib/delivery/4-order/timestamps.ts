// Customer.io orders a person's updates too: it silently drops one whose `timestamp` is older than an earlier update's.
// That protects what other systems write there. But it must not drop an update that the relay knows to be the newest.
import { optOutsIn, updatesPerson } from '../../customerio/consent.js';
import { unixSeconds } from '../../values/dates.js';
import { bareTime, millisecondsOf } from '../../values/event-time.js';
import type { LastWriteCache } from './last-write-cache.js';
import type { Step } from './steps.js';

/** Customer.io dates an update that has no `timestamp` when it applies it, which is taken to be within this time. */
const UNDATED_MS = 60_000;

/**
 * Gives each update of a person its event's time, or else the earliest `timestamp` that Customer.io would not drop.
 * An opt-out goes with no `timestamp`, so that nothing can make Customer.io drop it. `steps` come oldest first.
 */
export function setTimestamps(steps: readonly Step[], lastWrites: LastWriteCache, now: number): void {
  for (const step of steps) {
    const { operation, effect, entities } = step;
    const [person] = entities;
    if (!person || effect === 'activity' || !updatesPerson(operation)) continue;
    const earliest = millisecondsOf(lastWrites.of(person).minTimestamp);
    // A timestamp in the future would make Customer.io drop every undated update until then, so none is ever sent.
    const undated = operation.timestamp === undefined || optOutsIn(operation).length > 0 || earliest > now;
    const timestamp = undated
      ? undefined
      : Math.max(unixSeconds(earliest), Math.min(operation.timestamp ?? 0, unixSeconds(now)));
    if (undated) lastWrites.advance(person, 'minTimestamp', bareTime(now + UNDATED_MS));
    if (timestamp !== operation.timestamp) step.operation = { ...operation, timestamp };
  }
}
