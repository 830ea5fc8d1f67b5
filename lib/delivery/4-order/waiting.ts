// A step that has to wait goes back on the queue with its event, so that it holds up nobody else. Newer events could
// overtake it there. For most writes that does no harm, since last-write times sort them out. But a merge copies
// whatever its people hold at that moment. So each entity lists the events that are waiting to act on it.
import type { EntityState, Waiting } from '../../store/ledger/last-writes.js';
import type { Pause } from '../../store/ledger/pause.js';
import { compareTimes, eventHashOf, isNewer, isSameEvent, type EventTime } from '../../values/event-time.js';
import type { LastWriteCache } from './last-write-cache.js';
import { isDone, type Entity, type Step } from './steps.js';

/** An event keeps its place for this long after each attempt: twice the longest backoff. */
const PLACE_KEPT_MS = 1_800_000;
const MAX_WAITING = 50;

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
const isLeft = (step: Step) =>
  !isOpen(step) && !isDone(step) && !step.awaitsOwnMerge && step.job.outcome?.state !== 'dead';

/** Gives a function that lists the older events of other batches that are waiting for one of a step's entities. */
function olderWaiting(steps: readonly Step[], lastWrites: LastWriteCache) {
  const inBatch = new Set(steps.map(({ job }) => eventHashOf(job.time)));
  return (step: Step, entity: Entity) =>
    lastWrites
      .stateOf(entity)
      .waiting.filter(({ time }) => isNewer(step.time, time) && !inBatch.has(eventHashOf(time)));
}

/** Makes each step wait that comes after an unsent merge of one of its people, or after a delete that is itself waiting for a merge. */
export function waitBehindMerges(steps: readonly Step[], lastWrites: LastWriteCache, until: number): void {
  const waitingBefore = olderWaiting(steps, lastWrites);
  const barred = new Set<string>();
  // A step need not wait for the event of a pending delete, because it can send that delete itself.
  const bars = ({ effect, time }: Waiting, entity: Entity) =>
    effect === 'merge' || (effect === 'delete' && isNewer(time, lastWrites.of(entity).pendingDelete ?? ''));
  for (const step of steps.filter((each) => !isDone(each) && !each.awaitsOwnMerge)) {
    const isBarred = (entity: Entity) =>
      barred.has(entity.key) || waitingBefore(step, entity).some((older) => bars(older, entity));
    if (step.entities.some(isBarred)) waitUntil(step, until);
    if (step.effect === 'merge') for (const { key } of step.entities) barred.add(key);
    else if (step.effect === 'delete' && !isOpen(step) && step.entities[0]) barred.add(step.entities[0].key);
  }
}

/** A redirect is stored before its merge is sent. So the merge may still be retrying, and a redirected step then waits for it. */
export function waitForOwnMerges(steps: readonly Step[], lastWrites: LastWriteCache, until: number): void {
  for (const step of steps.filter(({ beforeMerges }) => beforeMerges.length > 0)) {
    const waiting = step.entities
      .flatMap((entity) => lastWrites.stateOf(entity).waiting)
      .filter(({ effect }) => effect === 'merge');
    step.awaitsOwnMerge = step.beforeMerges.some(({ mergedAt }) =>
      waiting.some(({ time }) => isSameEvent(time, mergedAt)),
    );
    if (step.awaitsOwnMerge) waitUntil(step, until);
  }
}

/** Makes those steps wait that `needOlder`, if any older step for one of their entities is left for a later attempt. */
export function waitBehindOlder(
  steps: readonly Step[],
  needOlder: (step: Step) => boolean,
  lastWrites: LastWriteCache,
  until: number,
): void {
  const waitingBefore = olderWaiting(steps, lastWrites);
  const left = new Set<string>();
  for (const step of steps) {
    const isBehind = (entity: Entity) => left.has(entity.key) || waitingBefore(step, entity).length > 0;
    if (isOpen(step) && needOlder(step) && step.entities.some(isBehind)) waitUntil(step, until);
    if (isLeft(step)) for (const { key } of step.entities) left.add(key);
  }
}

/** Updates each entity's list, with this batch's events that are left for a later attempt and without those that are not. */
export function recordWaiting(steps: readonly Step[], lastWrites: LastWriteCache): void {
  const inBatch = new Set(steps.map(({ job }) => eventHashOf(job.time)));
  const lists = new Map<string, Waiting[]>();
  for (const step of steps) {
    for (const entity of step.entities) {
      const before = lastWrites.stateOf(entity).waiting;
      const effect = isLeft(step) && waitingEffect(step, entity);
      if (before.length === 0 && !effect) continue;
      const list = lists.get(entity.key) ?? before.filter(({ time }) => !inBatch.has(eventHashOf(time)));
      const { time, key, envelope } = step.job;
      if (effect)
        list.push({ time, effect, entryKey: envelope.replay ? undefined : key, until: Date.now() + PLACE_KEPT_MS });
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

/** A waiting write is listed only for a person, since only a merge or an `_update` waits for one. */
function waitingEffect({ effect, entities }: Step, entity: Entity): Waiting['effect'] | false {
  if (effect === 'merge' || (effect === 'delete' && entity === entities[0])) return effect;
  return entity.deletion.kind === 'deletePerson' && 'write';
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
