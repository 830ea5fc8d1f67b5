import type { LastWriteTimes } from '../../store/ledger/last-writes.js';
import { isSameEvent, latest, isNewer, millisecondsOf, toEventTime, type EventTime } from '../../values/event-time.js';
import { without } from './attributes.js';
import { MarkBook } from './book.js';
import { optsOut } from './dating.js';
import type { Step } from './steps.js';

/** For each step that left values to newer ones in its batch, those steps. */
export type GaveWay = Map<Step, Step[]>;

/** Takes out of the steps, which come oldest first, whatever a newer event has written, removed or is about to write. */
export function keepNewest(steps: readonly Step[], book: MarkBook): GaveWay {
  const removedLater = findRemovedLater(steps);
  const writers = new Map<string, { step: Step; stamp: EventTime }>();
  const writes = steps.filter(({ effect }) => effect !== 'removes');

  function isGone(step: Step, stamp: EventTime): boolean {
    const { replay } = step.job.envelope;
    // A replay that holds back its event's own removal must not undo it with the event's other actions.
    const undoes = ({ cutoff, written }: LastWriteTimes) =>
      replay?.destructive === false && isSameEvent(cutoff, stamp) && !isSameEvent(written, stamp);
    // A merge removes its secondary, so it comes too late when a delete would.
    const [, secondary] = step.effect === 'merges' ? step.subjects : [];
    return (
      removedLater.has(step) ||
      (!!secondary && isNewer(book.of(secondary).written, stamp)) ||
      step.subjects.some((subject) => isNewer(book.of(subject).cutoff, stamp) || undoes(book.of(subject)))
    );
  }

  for (const step of writes) {
    const [target] = step.subjects;
    for (const [name, mark] of step.attributes) {
      const stamp = stampOf(step, name, mark, book);
      if (!target || isGone(step, stamp) || isNewer(book.of(target)[mark], stamp)) continue;
      if (!isNewer(writers.get(target.key + mark)?.stamp, stamp)) writers.set(target.key + mark, { step, stamp });
    }
  }

  const gaveWay: GaveWay = new Map();
  for (const step of writes) {
    const writerOf = (mark: string) => writers.get(step.subjects[0]?.key + mark)?.step;
    const lost = step.attributes.filter(([, mark]) => writerOf(mark) !== step);
    const gone = isGone(step, step.stamp);
    if (lost.length === 0 && !(gone && step.attributes.length === 0)) continue;

    const newer = lost.flatMap(([, mark]) => writerOf(mark) ?? []);
    if (!gone) gaveWay.set(step, newer);
    step.attributes = step.attributes.filter(([, mark]) => writerOf(mark) === step);
    const attributes = without(step.operation.attributes ?? {}, new Set(lost.map(([name]) => name)));
    step.operation = { ...step.operation, attributes };
    // If only updates have outdone it, it is still what creates the person.
    const exists = step.subjects.some((one) => book.of(one).written) || newer.some(({ effect }) => effect === 'writes');
    const creates = step.operation.kind === 'identify' && step.effect === 'writes' && !exists;
    step.superseded = gone ? step.attributes.length === 0 : Object.keys(attributes).length === 0 && !creates;
  }
  return gaveWay;
}

/** The steps whose subject a later action of the same event removes. */
function findRemovedLater(steps: readonly Step[]): Set<Step> {
  const removed = new Set<string>();
  const found = new Set<Step>();
  for (const step of steps.toReversed()) {
    if (step.effect === 'removes') removed.add(step.job.key + step.subjects[0]?.key);
    else if (removed.size > 0 && step.subjects.some(({ key }) => removed.has(step.job.key + key))) found.add(step);
  }
  return found;
}

/** An imported opt-out always lands, so it counts as of its import, and as no older than what it finds. */
function stampOf(
  { job, operation, subjects: [target], stamp }: Step,
  name: string,
  mark: string,
  book: MarkBook,
): EventTime {
  if (job.envelope.source !== 'import' || name !== 'unsubscribed' || !optsOut(operation) || !target) return stamp;
  const { [mark]: last, cutoff } = book.of(target);
  if (last && isSameEvent(last, stamp)) return last;
  const arrival = Number(job.envelope.receivedAt);
  return toEventTime(Math.max(arrival, millisecondsOf(last) + 1, millisecondsOf(cutoff) + 1), arrival, job.key);
}

/** Leaves the marks of steps that land. */
export function markWrites(steps: readonly Step[], book: MarkBook): void {
  for (const step of steps) {
    const { effect, stamp, subjects } = step;
    const [target, secondary] = subjects;
    if (!target) continue;
    if (effect === 'shows') book.raise(target, 'seen', stamp);
    else if (effect === 'merges' && secondary)
      book.set(secondary, { cutoff: latest(book.of(secondary).cutoff, stamp), written: undefined });
    else if (effect === 'updates') book.raise(target, 'updated', stamp);
    else for (const subject of subjects) book.raise(subject, 'written', stamp);
    const marks = step.attributes.map(([name, mark]): [string, EventTime] => [
      mark,
      latest(book.of(target)[mark], stampOf(step, name, mark, book)),
    ]);
    if (marks.length > 0) book.set(target, Object.fromEntries(marks));
  }
}
