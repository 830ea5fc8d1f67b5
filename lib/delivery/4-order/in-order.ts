import type { Operation } from '../../customerio/operations.js';
import { fail, undecided } from '../job.js';
import type { Failures, Retrying } from '../outcome.js';
import { dueForDelete, emptyProfiles, recordDeletes, requestDeletes } from './deletes.js';
import type { LastWriteCache } from './last-write-cache.js';
import { splitAtMerges } from './merges.js';
import { keepNewest, recordWrites } from './newest-wins.js';
import type { Entity, Step } from './steps.js';
import { setTimestamps } from './timestamps.js';

export interface OperationSender {
  /** Gives the operations that Customer.io did not accept. Never rejects. */
  sendOperations: (operations: readonly Operation[]) => Promise<Failures>;
  /** Waits for Customer.io to apply what it has accepted. */
  waitUntilApplied: () => Promise<void>;
}

const NEWER_FAILED: Retrying = {
  state: 'retrying',
  reason: 'newer-event-failed',
  detail: 'a newer event that was to replace its values did not land',
};

/**
 * Sends the steps so that Customer.io ends as if events had been applied by their own time. Each job is left with the
 * result of each operation, and with an outcome if it failed or had nothing left to send. Rejects if the ledger does.
 */
export async function sendInOrder(
  steps: readonly Step[],
  lastWrites: LastWriteCache,
  sender: OperationSender,
): Promise<void> {
  for (let rest = steps; rest.length > 0;) {
    const [now, later] = splitAtMerges(rest);
    await sendRound(now, lastWrites, sender);
    // A delete whose event will be retried is still recorded as pending.
    const retrying = later.filter(({ job }) => job.outcome?.state === 'retrying');
    requestDeletes(retrying, lastWrites);
    rest = later.filter(({ job }) => !job.outcome);
    if (rest.length > 0) await sender.waitUntilApplied();
  }
  // A superseded delete sent nothing, but its cutoff must still be saved.
  await lastWrites.save();
  for (const { job, planned, superseded } of steps) {
    if (superseded) job.results.set(planned, 'superseded');
    else if (!job.outcome) job.results.set(planned, 'sent');
  }
  for (const job of undecided(steps.map(({ job }) => job))) {
    const { operations, messages, publications } = job.plan;
    const isSuperseded = operations.every((operation) => job.results.get(operation) === 'superseded');
    if (isSuperseded && messages.length + publications.length === 0)
      job.outcome = { state: 'ignored', reason: 'superseded' };
  }
}

/** The order of sending, after the deletes. An `_update` and a merge each need their people to exist. */
const PHASES: Step['effect'][][] = [['write', 'activity'], ['updateOnly'], ['merge']];

async function sendRound(steps: readonly Step[], lastWrites: LastWriteCache, sender: OperationSender): Promise<void> {
  const deleted = await sendDeletes(steps, lastWrites, sender);

  const open = steps.filter(({ job }) => !job.outcome);
  const candidates = [...open, ...emptyProfiles(open, lastWrites)];
  const replacedBy = keepNewest(candidates, lastWrites);
  const due = candidates.filter(({ superseded }) => !superseded);
  setTimestamps(due, lastWrites, Date.now());

  const accepted = new Set<Step>();
  for (const effects of PHASES) {
    // A merge cannot be undone, so it does not go once the rest of its event has failed.
    const phase = due.filter(({ effect, job }) => effects.includes(effect) && !job.outcome);
    if (phase.length === 0) continue;
    if (touchesAny(phase, [...deleted, ...[...accepted].flatMap(({ entities }) => entities)]))
      await sender.waitUntilApplied();
    for (const step of await sendWrites(phase, lastWrites, sender)) accepted.add(step);
  }
  for (const [{ job }, newer] of replacedBy) if (!newer.every((step) => accepted.has(step))) fail(job, NEWER_FAILED);
}

function touchesAny(steps: readonly Step[], entities: readonly Entity[]): boolean {
  const keys = new Set(entities.map(({ key }) => key));
  return steps.some((step) => step.entities.some(({ key }) => keys.has(key)));
}

/** The deletes are saved as pending before they go. Then even if this worker dies, no newer write can be sent before them. */
async function sendDeletes(
  steps: readonly Step[],
  lastWrites: LastWriteCache,
  sender: OperationSender,
): Promise<Entity[]> {
  requestDeletes(steps, lastWrites);
  const entities = dueForDelete(steps, lastWrites);
  if (entities.length === 0) return [];
  await lastWrites.save();
  const failures = await sender.sendOperations(entities.map(({ deletion }) => deletion));
  recordDeletes(steps, entities, failures, lastWrites);
  await lastWrites.save();
  return entities.filter(({ deletion }) => !failures.has(deletion));
}

/**
 * The last-write times are saved before the request, so that a crash after it cannot let an older event win. The times
 * of the steps that Customer.io did not accept are then rolled back. Gives the steps that it accepted.
 */
async function sendWrites(
  steps: readonly Step[],
  lastWrites: LastWriteCache,
  sender: OperationSender,
): Promise<Step[]> {
  const rollBack = lastWrites.checkpoint();
  let failures: Failures | undefined;
  try {
    recordWrites(steps, lastWrites);
    await lastWrites.save();
    failures = await sender.sendOperations(steps.map(({ operation }) => operation));
  } finally {
    if (failures?.size !== 0) {
      rollBack();
      // Activity whose answer was lost keeps its time. Customer.io may have recorded it, and would ignore it a second time.
      const keepsTime = ({ operation, effect }: Step) =>
        failures &&
        (!failures.has(operation) || (effect === 'activity' && failures.get(operation)?.state === 'retrying'));
      recordWrites(steps.filter(keepsTime), lastWrites);
      // If this fails, the saved times stay. Their events are not lost: each is retrying, or is in the DLQ.
      await lastWrites.save().catch(() => undefined);
    }
  }
  for (const { job, planned, operation } of steps) {
    job.results.set(planned, failures.has(operation) ? 'failed' : 'sent');
    job.sentAs.set(planned, operation);
    fail(job, failures.get(operation));
  }
  return steps.filter(({ operation }) => !failures.has(operation));
}
