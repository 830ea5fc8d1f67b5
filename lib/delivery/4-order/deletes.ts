// A delete is pending from the moment that the relay sees it until Customer.io accepts it. Any event that touches the
// entity meanwhile sends the pending delete first. So a delete that is retrying can never wipe out a newer write.
import { isNewer, isSameEvent, type EventTime } from '../../values/event-time.js';
import { fail } from '../job.js';
import { mayBeAccepted, type Failures } from '../outcome.js';
import { addInFlight, inFlightUntil } from './in-flight.js';
import type { LastWriteCache } from './last-write-cache.js';
import { wasNewerBeforeMerge } from './newest-wins.js';
import type { Entity, Step } from './steps.js';
import { isOpen, waitUntil } from './waiting.js';

/** Records a delete as pending. Gives false if it is superseded, because a newer write, delete or merge has been sent. */
export function requestDelete(lastWrites: LastWriteCache, entity: { key: string }, time: EventTime): boolean {
  const { written, deleted, cutoff } = lastWrites.of(entity);
  const isNewest = !isNewer(written, time) && !isNewer(cutoff, time);
  if (!isSameEvent(deleted, time)) lastWrites.advance(entity, isNewest ? 'pendingDelete' : 'cutoff', time);
  return isNewest;
}

/** Records each open step's delete as pending, unless it has been sent already or is superseded. */
export function requestDeletes(steps: readonly Step[], lastWrites: LastWriteCache): void {
  for (const step of steps) {
    const [entity] = step.entities;
    if (step.effect !== 'delete' || !entity || !isOpen(step)) continue;
    const { written, deleted } = lastWrites.of(entity);
    if (isSameEvent(deleted, step.time)) {
      // Another event has sent this very delete. A replay sends it again, unless the entity has been written since.
      if (step.job.envelope.replay && !written) lastWrites.advance(entity, 'pendingDelete', step.time);
      else step.result = 'sent';
    } else if (
      wasNewerBeforeMerge(step, 'written', step.time, lastWrites) ||
      !requestDelete(lastWrites, entity, step.time)
    ) {
      step.result = 'superseded';
    }
  }
}

/**
 * Gives the entities whose pending delete is to be sent now, ahead of the open steps that touch them. If a write of the
 * entity is still in flight, the delete could be applied before that write. Then the delete and those steps wait.
 */
export function dueForDelete(steps: readonly Step[], lastWrites: LastWriteCache): Entity[] {
  const open = steps.filter(isOpen);
  const deletedByOpenStep = new Set(
    open.filter(({ effect }) => effect === 'delete').map(({ entities }) => entities[0]?.key),
  );
  const merges = steps.filter(({ effect, result }) => effect === 'merge' && !result);
  // Hold this delete until the older merge has copied the person's data.
  function awaitsMerge(entity: Entity, pendingDelete: EventTime): boolean {
    const waiting = lastWrites.stateOf(entity).waiting.filter(({ effect }) => effect === 'merge');
    const inBatch = merges.filter(({ entities }) => entities.some(({ key }) => key === entity.key));
    return (
      !deletedByOpenStep.has(entity.key) && [...waiting, ...inBatch].some(({ time }) => !isNewer(time, pendingDelete))
    );
  }

  const due = new Map<string, Entity>();
  for (const step of open) {
    for (const entity of step.entities) {
      const { pendingDelete } = lastWrites.of(entity);
      if (!pendingDelete || (!isNewer(step.time, pendingDelete) && awaitsMerge(entity, pendingDelete))) continue;
      const until = inFlightUntil([entity], lastWrites, ({ effect }) => effect !== 'delete');
      if (until) waitUntil(step, until);
      else due.set(entity.key, entity);
    }
  }
  return [...due.values()];
}

/** Records what became of the deletes that were sent, and fails the events that needed one which was not accepted. */
export function recordDeletes(
  steps: readonly Step[],
  sent: readonly Entity[],
  failures: Failures,
  lastWrites: LastWriteCache,
  until: number,
): void {
  const results = new Map(sent.map(({ key, deletion }) => [key, failures.get(deletion)]));
  for (const step of steps.filter(({ result }) => !result)) {
    for (const entity of step.entities.filter(({ key }) => results.has(key))) {
      const failure = results.get(entity.key);
      const isOwn = step.effect === 'delete' && entity === step.entities[0] && step.waitUntil === undefined;
      if (isOwn) step.result = failure ? 'failed' : 'sent';
      // Deleting a relationship or a device changes its person too, and a merge of that person must wait for it.
      if (entity === step.entities[0] && entity.deletion.kind !== 'deletePerson' && mayBeAccepted(failure))
        for (const owner of step.entities.slice(1)) addInFlight(owner, { until, effect: 'write' }, lastWrites);
      // If Customer.io refuses a delete, the event that asked for it dies. An event that only sent it first goes on.
      if (isOwn || failure?.state === 'retrying') fail(step.job, failure);
    }
  }
  for (const entity of sent) {
    const [failure, { pendingDelete }] = [results.get(entity.key), lastWrites.of(entity)];
    if (mayBeAccepted(failure)) addInFlight(entity, { until, effect: 'delete' }, lastWrites);
    if (!pendingDelete || failure?.state === 'retrying') continue;
    const waiting = lastWrites
      .stateOf(entity)
      .waiting.filter(({ effect, time }) => effect !== 'delete' || isNewer(time, pendingDelete));
    lastWrites.update(entity, { waiting });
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
  const sentDeletes = steps.filter(({ operation, result }) => operation.kind === 'deletePerson' && result === 'sent');
  return sentDeletes.flatMap((step): Step[] => {
    if (!step.entities[0]) return [];
    const { activity, written } = lastWrites.of(step.entities[0]);
    if (!activity || written || !isNewer(activity, step.time)) return [];
    const [id, operation] = [
      `${step.id}:empty`,
      { kind: 'identify' as const, person: step.operation.person, attributes: {} },
    ];
    return [
      {
        ...step,
        id,
        effect: 'activity',
        time: activity,
        planned: operation,
        operation,
        result: step.job.progress?.done[id]?.result,
      },
    ];
  });
}
