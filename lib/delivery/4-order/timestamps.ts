// Customer.io orders a person's updates too: it silently drops one whose `timestamp` is older than an earlier update's.
// That protects what other systems write there. But it must not drop an update that the relay knows to be the newest.
import type { Operation } from '../../customerio/operations.js';
import { PREFERENCES } from '../../rules/action-kinds.js';
import { unixSeconds } from '../../values/dates.js';
import { bareTime, isNewer, latest, millisecondsOf } from '../../values/event-time.js';
import type { LastWriteCache } from './last-write-cache.js';
import type { Step } from './steps.js';

/** Customer.io dates an update that has no `timestamp` when it applies it, which is taken to be within this time. */
const UNDATED_MS = 60_000;

export function updatesPerson({ kind }: Operation): boolean {
  return kind === 'identify' || kind === 'unsubscribe';
}

export function optsOut(operation: Operation): boolean {
  return updatesPerson(operation) && operation.attributes?.unsubscribed === true;
}

/** The attributes of an update that set the person's subscription topics. */
const topicsIn = ({ attributes = {} }: Operation) =>
  Object.keys(attributes).filter((name) => name.startsWith(PREFERENCES));

/** Whether it opts a person out of all messages, or of a topic. Topics can be given as an object, as JSON text or by a dotted name. */
export function withdrawsConsent(operation: Operation): boolean {
  const leavesTopic = (name: string) => /\bfalse\b/.test(JSON.stringify(operation.attributes?.[name]));
  return optsOut(operation) || (updatesPerson(operation) && topicsIn(operation).some(leavesTopic));
}

/**
 * Gives each update of a person its event's time, or else the earliest `timestamp` that Customer.io would not drop.
 * An opt-out goes with no `timestamp`, so that nothing can make Customer.io drop it. `steps` come oldest first.
 */
export function setTimestamps(steps: readonly Step[], lastWrites: LastWriteCache, now: number): void {
  for (const step of steps) {
    const { operation, effect, entities } = step;
    const [person] = entities;
    if (!person || effect === 'activity' || !updatesPerson(operation)) continue;
    const { minTimestamp, written, updateOnly = '' } = lastWrites.of(person);
    const lastUpdate = latest(written, updateOnly);
    // Customer.io may compare by profile and not by attribute. A change of consent must then not look older than a
    // newer update of some other attribute.
    const isLateConsent =
      isNewer(lastUpdate, step.time) &&
      (operation.attributes?.unsubscribed !== undefined || topicsIn(operation).length > 0);
    const earliest = Math.max(millisecondsOf(minTimestamp), isLateConsent ? millisecondsOf(lastUpdate) : 0);
    // A timestamp in the future would make Customer.io drop every undated update until then, so none is ever sent.
    const undated = operation.timestamp === undefined || withdrawsConsent(operation) || earliest > now;
    const timestamp = undated
      ? undefined
      : Math.max(unixSeconds(earliest), Math.min(operation.timestamp ?? 0, unixSeconds(now)));
    if (undated || isLateConsent)
      lastWrites.advance(person, 'minTimestamp', bareTime(undated ? now + UNDATED_MS : earliest));
    if (timestamp !== operation.timestamp) step.operation = { ...operation, timestamp };
  }
}
