// A step that has to wait goes back on the queue with its event, so that it holds up nobody else. Newer events could
// overtake it there. For most writes that does no harm, since last-write times sort them out. But a merge copies
// whatever its people hold at that moment. So each entity lists the events that are waiting to act on it.
import type { EntityState, Waiting } from '../../store/ledger/last-writes.js';
import type { Pause } from '../../store/ledger/pause.js';
import { compareTimes, eventHashOf, isNewer, isSameEvent, type EventTime } from '../../values/event-time.js';
import { MAX_BACKOFF_SECONDS } from '../backoff.js';
import { onlyAdds } from './in-flight.js';
import type { LastWriteCache } from './last-write-cache.js';
import { isDone, type Entity, type Step } from './steps.js';

/** An event keeps its place for this long after each attempt: twice the longest backoff. */
const PLACE_KEPT_MS = 1_800_000;
const MAX_WAITING = 50;
/** From 6 s, this reaches the longest backoff in 20 attempts, which the queue's spare receives allow for. */
const WAIT_GROWTH = 1.3;

/**
 * The time by which to judge whether a waiting event still has its place. No event can renew its place during a pause,
 * so after one, each gets the usual time to come back.
 */
export function placesAsOf(pause: Pause | undefined): number {
  return pause?.resumedAt && Date.now() < pause.resumedAt + PLACE_KEPT_MS ? pause.oldestAt : Date.now();
}

/** Makes a step wait until `until`, if that is set. */
export function waitUntil(step: Step, until: number | undefined): void {
  if (until !== undefined) step.waitUntil = Math.max(step.waitUntil ?? 0, until);
}

/** Whether a step is still to be sent in this attempt. */
export function isOpen({ job, result, waitUntil }: Step): boolean {
  return !job.outcome && !result && waitUntil === undefined;
}

/** Whether a step is left for a later attempt. */
const needsAnotherAttempt = (step: Step) =>
  !isOpen(step) && !isDone(step) && !step.awaitsRedirectingMerge && step.job.outcome?.state !== 'dead';

/** Makes a step wait for another event. That event may be retrying for hours, so each wait is longer than the last. */
function waitBehind(step: Step, firstWaitMs: number): void {
  waitUntil(
    step,
    Date.now() + Math.min(MAX_BACKOFF_SECONDS * 1000, firstWaitMs * WAIT_GROWTH ** (step.job.attempt - 1)),
  );
}

type Ahead = Pick<Waiting, 'effect' | 'onlyAdds'>;

/** What is ahead of each step in the line for an entity: older events of other batches, and earlier steps of this one. */
class Lines {
  private readonly eventsInBatch: Set<string>;
  private readonly stepsAhead = new Map<string, Map<string, Ahead>>();

  constructor(
    steps: readonly Step[],
    private readonly lastWrites: LastWriteCache,
  ) {
    this.eventsInBatch = new Set(steps.map(({ job }) => eventHashOf(job.time)));
  }

  /** Puts a step ahead of those that are looked at after it. */
  join(step: Step): void {
    for (const entity of step.entities) {
      const ahead = { effect: waitingEffect(step, entity), onlyAdds: onlyAdds(step, entity) };
      const line = this.stepsAhead.get(entity.key) ?? new Map<string, Ahead>();
      this.stepsAhead.set(entity.key, line.set(JSON.stringify(ahead), ahead));
    }
  }

  aheadOf(step: Step, entity: Entity): Ahead[] {
    const { times, waiting } = this.lastWrites.stateOf(entity);
    const older = waiting.filter(({ time }) => isNewer(step.time, time) && !this.eventsInBatch.has(eventHashOf(time)));
    // A step need not wait for the event of a pending delete, because it can send that delete itself.
    const unsendable = older.filter(
      ({ effect, time }) => effect !== 'delete' || isNewer(time, times.pendingDelete ?? ''),
    );
    return [...unsendable, ...(this.stepsAhead.get(entity.key)?.values() ?? [])];
  }
}

/** Makes each step wait that comes after an unsent merge of one of its people, or after a delete that is itself waiting for a merge. */
export function waitBehindMerges(steps: readonly Step[], lastWrites: LastWriteCache, firstWaitMs: number): void {
  const mayHoldUp = ({ effect, entities }: Step) =>
    effect === 'merge' ||
    effect === 'delete' ||
    entities.some((entity) => lastWrites.stateOf(entity).waiting.length > 0);
  if (!steps.some(mayHoldUp)) return;
  const lines = new Lines(steps, lastWrites);
  for (const step of steps.filter((each) => !isDone(each) && !each.awaitsRedirectingMerge)) {
    const isHeldUp = (entity: Entity) =>
      lines
        .aheadOf(step, entity)
        .some((ahead) => ahead.effect !== 'write' && !(ahead.onlyAdds && onlyAdds(step, entity)));
    if (step.entities.some(isHeldUp)) waitBehind(step, firstWaitMs);
    if (step.effect === 'merge' || (step.effect === 'delete' && !isOpen(step))) lines.join(step);
  }
}

/** A redirect is stored before its merge is sent. So the merge may still be retrying, and a redirected step then waits for it. */
export function waitForRedirectingMerges(
  steps: readonly Step[],
  lastWrites: LastWriteCache,
  firstWaitMs: number,
): void {
  for (const step of steps.filter(({ originalEntities }) => originalEntities.length > 0)) {
    const merges = step.entities
      .flatMap((entity) => lastWrites.stateOf(entity).waiting)
      .filter(({ effect }) => effect === 'merge');
    step.awaitsRedirectingMerge = step.originalEntities.some(({ mergedAt }) =>
      merges.some(({ time }) => isSameEvent(time, mergedAt)),
    );
    if (step.awaitsRedirectingMerge) waitBehind(step, firstWaitMs);
  }
}

/**
 * Makes the merges, or the `_update`s, wait for the older steps that they need and that are not yet sent. Both need
 * whichever step creates their person. A merge also needs each older change to either of its people.
 */
export function waitBehindOlder(
  steps: readonly Step[],
  effect: 'merge' | 'updateOnly',
  lastWrites: LastWriteCache,
  firstWaitMs: number,
): void {
  const lines = new Lines(steps, lastWrites);
  function needs(step: Step, entity: Entity, ahead: Ahead): boolean {
    if (ahead.effect === 'write' && !lastWrites.exists(entity)) return true;
    return effect === 'merge' && !(ahead.onlyAdds && onlyAdds(step, entity));
  }
  for (const step of steps) {
    const isHeldUp = (entity: Entity) => lines.aheadOf(step, entity).some((ahead) => needs(step, entity, ahead));
    if (step.effect === effect && isOpen(step) && step.entities.some(isHeldUp)) waitBehind(step, firstWaitMs);
    if (needsAnotherAttempt(step)) lines.join(step);
  }
}

export function toWaiting(time: EventTime, effect: Waiting['effect'], entryKey: string | undefined): Waiting {
  return { time, effect, entryKey, until: Date.now() + PLACE_KEPT_MS };
}

/** Updates each entity's list, with this batch's events that are left for a later attempt and without those that are not. */
export function recordWaiting(steps: readonly Step[], lastWrites: LastWriteCache): void {
  const inBatch = new Set(steps.map(({ job }) => eventHashOf(job.time)));
  const lists = new Map<string, Waiting[]>();
  for (const step of steps) {
    for (const entity of step.entities) {
      const before = lastWrites.stateOf(entity).waiting;
      const effect = waitingEffect(step, entity);
      // A waiting write is listed only for a person, since only a merge or an `_update` waits for one.
      const isListed = needsAnotherAttempt(step) && (effect !== 'write' || entity.deletion.kind === 'deletePerson');
      if (before.length === 0 && !isListed) continue;
      const list = lists.get(entity.key) ?? before.filter(({ time }) => !inBatch.has(eventHashOf(time)));
      const { time, key, envelope } = step.job;
      if (isListed)
        list.push({ ...toWaiting(time, effect, envelope.replay ? undefined : key), onlyAdds: onlyAdds(step, entity) });
      lists.set(entity.key, list);
    }
  }
  // If a list must be cut, the newest writes go first.
  const isWrite = ({ effect }: Waiting) => Number(effect === 'write');
  for (const [key, list] of lists) {
    list.sort((one, other) => isWrite(one) - isWrite(other) || compareTimes(one.time, other.time));
    lastWrites.update({ key }, { waiting: list.slice(0, MAX_WAITING) });
  }
}

/** Deleting a relationship is a delete of that relationship, but a write of its person. */
function waitingEffect({ effect, entities }: Step, entity: Entity): Waiting['effect'] {
  return effect === 'merge' || (effect === 'delete' && entity === entities[0]) ? effect : 'write';
}

/**
 * An entity's state without the events that will not come back. `ended` has the entry keys of waiting events that have
 * since died, or that a copy has finished. `dropped` has the hashes of events that were dropped from the DLQ. A dead
 * event's delete stays pending until it is dropped.
 */
export function withoutEnded(
  state: EntityState,
  ended: ReadonlySet<string>,
  dropped: ReadonlySet<string>,
): EntityState {
  const isDropped = (time?: EventTime) => !!time && dropped.has(eventHashOf(time));
  const times = isDropped(state.times.pendingDelete) ? { ...state.times, pendingDelete: undefined } : state.times;
  return {
    ...state,
    times,
    waiting: state.waiting.filter(({ time, entryKey = '' }) => !ended.has(entryKey) && !isDropped(time)),
  };
}
