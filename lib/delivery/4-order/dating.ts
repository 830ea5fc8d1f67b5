// Customer.io orders a person's updates too, and drops in silence one whose `timestamp` is older than another's.
// That guards what others write there. It must not drop what the marks have shown to be the relay's newest.
import type { Operation } from '../../customerio/operations.js';
import { unixSeconds } from '../../values/dates.js';
import { latest, isNewer, millisecondsOf, toEventTime } from '../../values/event-time.js';
import { MarkBook } from './book.js';
import type { Step } from './steps.js';

/** Customer.io dates an undated update when it gets to it, which is taken to be within this time. */
const UNDATED_MS = 60_000;

export function optsOut({ kind, attributes }: Operation): boolean {
  return (kind === 'identify' || kind === 'unsubscribe') && attributes?.unsubscribed === true;
}

/** Gives each update of a person, oldest first, its event's time or the earliest that Customer.io would not drop. */
export function dateUpdates(steps: readonly Step[], book: MarkBook, now: number): void {
  for (const step of steps) {
    const {
      operation,
      subjects: [person],
    } = step;
    if (!person || step.effect === 'shows' || (operation.kind !== 'identify' && operation.kind !== 'unsubscribe'))
      continue;
    const { dated, written, updated = '' } = book.of(person);
    const last = latest(written, updated);
    // Customer.io may order by profile, and `unsubscribed` must land even behind a newer update of something else.
    const mustLand = operation.attributes?.unsubscribed !== undefined && isNewer(last, step.stamp);
    const least = Math.max(millisecondsOf(dated), mustLand ? millisecondsOf(last) : 0);
    const undated = operation.timestamp === undefined || optsOut(operation) || least > now;
    // A date in the future would outrank every undated update until then.
    const timestamp = undated
      ? undefined
      : Math.max(unixSeconds(least), Math.min(operation.timestamp ?? 0, unixSeconds(now)));
    if (undated || mustLand) book.raise(person, 'dated', toEventTime(undated ? now + UNDATED_MS : least));
    if (timestamp !== operation.timestamp) step.operation = { ...operation, timestamp };
  }
}
