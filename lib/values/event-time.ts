import { DAY_MS } from './dates.js';

/**
 * An event's place in time, by which events are ordered. It has three parts: when the event happened, when it arrived
 * (which breaks a tie), and a short hash that says which event it is. It is text of fixed width, so that two compare as
 * text and are stored as they are.
 */
export type EventTime = string;

const TIME_LENGTH = 9;
const BOTH_TIMES_LENGTH = 2 * TIME_LENGTH;
const EVENT_HASH_LENGTH = 10;

const digits = (milliseconds: number) => milliseconds.toString(36).padStart(TIME_LENGTH, '0');
const bothTimes = (time: EventTime) => time.slice(0, BOTH_TIMES_LENGTH);
/** Which event it is, whenever it arrived. */
export const eventHashOf = (time: EventTime): string => time.slice(BOTH_TIMES_LENGTH);

/**
 * `eventKey` is any text that ends in a hash of the event's id.
 *
 * An event cannot have happened after it arrived. If it says so, the sender's clock or time zone is wrong. Then its
 * arrival orders it, and its own time only breaks a tie, as between the rows of one import.
 */
export function toEventTime(happenedAt: number, arrivedAt: number, eventKey: string): EventTime {
  const [first, second] = happenedAt <= arrivedAt ? [happenedAt, arrivedAt] : [arrivedAt, happenedAt];
  return digits(first) + digits(second) + eventKey.slice(-EVENT_HASH_LENGTH);
}

/** A time that belongs to no one event. */
export function bareTime(milliseconds: number): EventTime {
  return digits(milliseconds) + digits(0);
}

/** Earlier releases stored a sender's time even if it was in the future. This puts such a time back into the past. */
export function notAhead(stored: EventTime): EventTime {
  const [happenedAt, arrivedAt] = [millisecondsOf(stored), millisecondsOf(stored.slice(TIME_LENGTH))];
  if (arrivedAt > 0) return happenedAt > arrivedAt ? toEventTime(happenedAt, arrivedAt, eventHashOf(stored)) : stored;
  // The first release did not store the arrival. A wrong time zone is less than a day, so this is no later than that.
  return happenedAt > Date.now() ? bareTime(Date.now() - DAY_MS) : stored;
}

/** When the event happened, or 0 if there is none. */
export function millisecondsOf(time: EventTime | undefined): number {
  return time ? parseInt(time.slice(0, TIME_LENGTH), 36) : 0;
}

/**
 * Copies of one event arrive at different times, so this compares their hashes. The first release stored no hash, and
 * a time that it stored stands for any event of that millisecond.
 */
export function isSameEvent(stored: EventTime | undefined, time: EventTime): boolean {
  if (!stored) return false;
  return eventHashOf(stored)
    ? eventHashOf(stored) === eventHashOf(time)
    : millisecondsOf(stored) === millisecondsOf(time);
}

/** Whether `one` belongs to a different and newer event than `other`. */
export function isNewer(one: EventTime | undefined, other: EventTime): boolean {
  return !!one && bothTimes(one) > bothTimes(other) && !isSameEvent(one, other);
}

/** The later of the two. If their times are equal, that is `other`. */
export function latest(one: EventTime | undefined, other: EventTime): EventTime {
  return one && bothTimes(one) > bothTimes(other) ? one : other;
}

/** For sorting, oldest first. */
export function compareTimes(one: EventTime, other: EventTime): number {
  return bothTimes(one) < bothTimes(other) ? -1 : Number(bothTimes(one) > bothTimes(other));
}
