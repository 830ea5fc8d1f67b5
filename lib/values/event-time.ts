// A stamp is an event's place in time: its own time, then its time of arrival, then which event it is.
// It is text of fixed width, so that stamps compare as text and are stored as they are.
export type EventTime = string;

const TIME_LENGTH = 9;
const PLACE_LENGTH = 2 * TIME_LENGTH;
const EVENT_LENGTH = 10;

const digits = (milliseconds: number) => milliseconds.toString(36).padStart(TIME_LENGTH, '0');
const placeOf = (stamp: EventTime) => stamp.slice(0, PLACE_LENGTH);
const eventOf = (stamp: EventTime) => stamp.slice(PLACE_LENGTH);

/** `event` is any text that ends in a hash of the event's id. Without it, the stamp is a bare time. */
export function toEventTime(time: number, arrival = 0, event = ''): EventTime {
  return digits(time) + digits(arrival) + event.slice(-EVENT_LENGTH);
}

export function millisecondsOf(stamp: EventTime | undefined): number {
  return stamp ? parseInt(stamp.slice(0, TIME_LENGTH), 36) : 0;
}

/** Copies of one event arrive at different times. A bare time stands for any event of that time. */
export function isSameEvent(mark: EventTime | undefined, stamp: EventTime): boolean {
  return (
    !!mark && (eventOf(mark) === '' ? millisecondsOf(mark) === millisecondsOf(stamp) : eventOf(mark) === eventOf(stamp))
  );
}

/** Whether `mark` is of another, newer event. */
export function isNewer(mark: EventTime | undefined, stamp: EventTime): boolean {
  return !!mark && placeOf(mark) > placeOf(stamp) && !isSameEvent(mark, stamp);
}

/** Of two with the same times, the second counts as later. */
export function latest(one: EventTime | undefined, other: EventTime): EventTime {
  return one && placeOf(one) > placeOf(other) ? one : other;
}

export function compareTimes(one: EventTime, other: EventTime): number {
  return placeOf(one) < placeOf(other) ? -1 : Number(placeOf(one) > placeOf(other));
}
