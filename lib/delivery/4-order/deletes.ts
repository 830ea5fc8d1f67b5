// A delete is pending from the moment that the relay sees it until Customer.io accepts it. Any event that touches the
// entity meanwhile sends the pending delete first. So a delete that is retrying can never wipe out a newer write.
import { isNewer, isSameEvent, type EventTime } from '../../values/event-time.js';
import { fail } from '../job.js';
import type { Failures } from '../outcome.js';
import type { LastWriteCache } from './last-write-cache.js';
import type { Entity, Step } from './steps.js';

/** Records a delete as pending. Gives false if it is superseded, because a newer write or delete has been sent. */
export function requestDelete(
  lastWrites: LastWriteCache,
  entity: { key: string },
  time: EventTime,
  isReplay = false,
): boolean {
  const { written, deleted } = lastWrites.of(entity);
  // This very delete has been accepted already. A replay sends it again, unless the entity has been written since.
  if (isSameEvent(deleted, time) && (written || !isReplay)) return true;
  const isNewest = !isNewer(written, time) && !isNewer(deleted, time);
  lastWrites.advance(entity, isNewest ? 'pendingDelete' : 'cutoff', time);
  return isNewest;
}

/** Records each of the steps' deletes as pending, or marks its step as superseded. */
export function requestDeletes(steps: readonly Step[], lastWrites: LastWriteCache): void {
  for (const step of steps) {
    const [entity] = step.entities;
    if (step.effect === 'delete' && entity)
      step.superseded = !requestDelete(lastWrites, entity, step.time, !!step.job.envelope.replay);
  }
}

/** The entities whose pending delete must be sent before these steps are. */
export function dueForDelete(steps: readonly Step[], lastWrites: LastWriteCache): Entity[] {
  const merges = steps.filter(({ effect }) => effect === 'merge');
  function isDue({ effect, time }: Step, { key }: Entity): boolean {
    const { pendingDelete } = lastWrites.of({ key });
    if (!pendingDelete || effect === 'delete' || isNewer(time, pendingDelete)) return !!pendingDelete;
    // Hold this delete until the older merge has copied the person's data.
    return !merges.some(
      (merge) => !isNewer(merge.time, pendingDelete) && merge.entities.some((one) => one.key === key),
    );
  }
  const due = steps.flatMap((step) => step.entities.filter((entity) => isDue(step, entity)));
  return [...new Map(due.map((entity) => [entity.key, entity])).values()];
}

/** Records what became of the deletes that were sent, and fails the events that needed one which was not accepted. */
export function recordDeletes(
  steps: readonly Step[],
  sent: readonly Entity[],
  failures: Failures,
  lastWrites: LastWriteCache,
): void {
  const failed = new Map(sent.map(({ key, deletion }) => [key, failures.get(deletion)]));
  for (const { job, planned, effect, entities, superseded } of steps) {
    for (const failure of entities.map(({ key }) => failed.get(key))) {
      // If Customer.io refuses a delete, the event that asked for it dies. An event that only sent it first goes on.
      if (failure && !superseded && (failure.state === 'retrying' || effect === 'delete')) fail(job, failure);
      if (failure && effect === 'delete') job.results.set(planned, 'failed');
    }
  }
  for (const entity of sent) {
    const [failure, { pendingDelete }] = [failed.get(entity.key), lastWrites.of(entity)];
    if (!pendingDelete || failure?.state === 'retrying') continue;
    lastWrites.set(entity, { pendingDelete: undefined });
    if (failure) continue;
    lastWrites.set(entity, { deleted: pendingDelete, written: undefined });
    lastWrites.advance(entity, 'cutoff', pendingDelete);
  }
}

/**
 * Newer activity does not supersede a person's delete, or one stray page view would keep all their data. But that
 * activity would have created their profile again. These extra steps create that empty profile.
 */
export function emptyProfiles(steps: readonly Step[], lastWrites: LastWriteCache): Step[] {
  return steps.flatMap((step): Step[] => {
    const { activity, written } = step.entities[0] ? lastWrites.of(step.entities[0]) : {};
    if (step.operation.kind !== 'deletePerson' || !activity || written || !isNewer(activity, step.time)) return [];
    const operation = { kind: 'identify' as const, person: step.operation.person, attributes: {} };
    return [{ ...step, effect: 'activity', time: activity, planned: operation, operation }];
  });
}
