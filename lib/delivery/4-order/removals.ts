// A removal is owed from the moment that it is seen. Whichever event next touches its subject sends it first.
import { isSameEvent, isNewer, type EventTime } from '../../values/event-time.js';
import { fail } from '../job.js';
import type { Failures } from '../outcome.js';
import { MarkBook } from './book.js';
import type { Step, Subject } from './steps.js';

/** Notes that an event asks for a removal. Gives false if something newer has landed, so that it comes too late. */
export function askRemoval(book: MarkBook, subject: { key: string }, stamp: EventTime, again = false): boolean {
  const { written, removed } = book.of(subject);
  if (isSameEvent(removed, stamp) && (written || !again)) return true;
  const inTime = !isNewer(written, stamp) && !isNewer(removed, stamp);
  book.raise(subject, inTime ? 'owed' : 'cutoff', stamp);
  return inTime;
}

/** Notes each of the steps' removals as owed, or supersedes it. */
export function askRemovals(steps: readonly Step[], book: MarkBook): void {
  for (const step of steps) {
    const [subject] = step.subjects;
    if (step.effect === 'removes' && subject)
      step.superseded = !askRemoval(book, subject, step.stamp, !!step.job.envelope.replay);
  }
}

/** The subjects that must be removed before these steps can go on. */
export function owedBefore(steps: readonly Step[], book: MarkBook): Subject[] {
  const merges = steps.filter(({ effect }) => effect === 'merges');
  function carries({ effect, stamp }: Step, { key }: Subject): boolean {
    const { owed } = book.of({ key });
    if (!owed || effect === 'removes' || isNewer(stamp, owed)) return !!owed;
    // It would take away what an earlier merge is to move.
    return !merges.some((merge) => !isNewer(merge.stamp, owed) && merge.subjects.some((one) => one.key === key));
  }
  const owing = steps.flatMap((step) => step.subjects.filter((subject) => carries(step, subject)));
  return [...new Map(owing.map((subject) => [subject.key, subject])).values()];
}

/** Marks what became of the removals, and holds back the events that needed one which has yet to land. */
export function afterRemovals(
  steps: readonly Step[],
  sent: readonly Subject[],
  failures: Failures,
  book: MarkBook,
): void {
  const failed = new Map(sent.map(({ key, removal }) => [key, failures.get(removal)]));
  for (const { job, effect, subjects, superseded } of steps) {
    for (const failure of subjects.map(({ key }) => failed.get(key))) {
      // A refusal kills the event that asked for the removal, and not one that only carried it.
      if (failure && !superseded && (failure.state === 'retrying' || effect === 'removes')) fail(job, failure);
    }
  }
  for (const subject of sent) {
    const [failure, { owed }] = [failed.get(subject.key), book.of(subject)];
    if (!owed || failure?.state === 'retrying') continue;
    book.set(subject, { owed: undefined });
    if (failure) continue;
    book.set(subject, { removed: owed, written: undefined });
    book.raise(subject, 'cutoff', owed);
  }
}

/**
 * Activity does not save a person from an older deletion, or a stray page view would keep all their data. But it came
 * later, so they exist: these steps create the empty profile that it would have.
 */
export function revivals(steps: readonly Step[], book: MarkBook): Step[] {
  return steps.flatMap((step): Step[] => {
    const [subject] = step.subjects;
    const { seen, written } = subject ? book.of(subject) : {};
    if (step.operation.kind !== 'deletePerson' || !seen || written || !isNewer(seen, step.stamp)) return [];
    return [
      {
        ...step,
        effect: 'shows',
        stamp: seen,
        operation: { kind: 'identify', person: step.operation.person, attributes: {} },
      },
    ];
  });
}
