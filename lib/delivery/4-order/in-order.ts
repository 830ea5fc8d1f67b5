import type { Operation } from '../../customerio/operations.js';
import { groupBy } from '../../values/lists.js';
import { fail, type Job } from '../job.js';
import { mayBeAccepted, waitingForOrder, type Failures, type Retrying } from '../outcome.js';
import { dueForDelete, emptyProfiles, recordDeletes, requestDeletes } from './deletes.js';
import { inFlightUntil, conflicts, recordInFlight } from './in-flight.js';
import type { LastWriteCache } from './last-write-cache.js';
import type { RedirectWriter } from './redirects.js';
import { keepNewest, recordWrites } from './newest-wins.js';
import { isDone, toProgress, type Step } from './steps.js';
import { setTimestamps } from './timestamps.js';
import {
  isOpen,
  recordWaiting,
  waitBehindMerges,
  waitBehindOlder,
  waitForRedirectingMerges,
  waitUntil,
} from './waiting.js';

export interface Ordering {
  lastWrites: LastWriteCache;
  /** Gives the operations that Customer.io did not accept. Never rejects. */
  send: (operations: readonly Operation[]) => Promise<Failures>;
  /** How long Customer.io is given to apply an operation that it has accepted. */
  applyMs: number;
  redirects?: RedirectWriter;
}

/**
 * An operation is saved as in flight before it is sent, so its time in flight is stretched by this much to cover the
 * request. Only a slower request needs a second write to the ledger.
 */
const REQUEST_ALLOWANCE = 1.2;

const NEWER_FAILED: Retrying = {
  state: 'retrying',
  reason: 'newer-event-failed',
  detail: 'a newer event that was to replace its values did not land',
};

/**
 * Sends those of the steps that can go now, so that Customer.io ends as if events had been applied by their own time. It
 * never sleeps: an event with a step that must wait is set to be retried in a few seconds. Each job is left with the result
 * of each operation, and with an outcome unless it is ready for its messages. Rejects if the ledger does.
 */
export async function sendInOrder(planned: readonly Step[], ordering: Ordering): Promise<void> {
  const { lastWrites } = ordering;
  for (const step of planned.filter(isOpen))
    waitUntil(
      step,
      inFlightUntil(
        step.entities,
        lastWrites,
        (sent, entity) => sent.effect === 'merge' && conflicts(step, sent, entity),
      ),
    );
  waitForRedirectingMerges(planned, lastWrites, inFlightMs(ordering));
  waitBehindMerges(planned, lastWrites, inFlightMs(ordering));
  await sendDeletes(planned, ordering);

  const steps = [...planned, ...emptyProfiles(planned, lastWrites)];
  const replacedBy = keepNewest(steps, lastWrites);
  await sendReady(steps, ['write', 'activity'], ordering);
  await sendReady(steps, ['updateOnly'], ordering);
  const unsentMerges = await sendReady(steps, ['merge'], ordering);
  for (const [step, newer] of replacedBy) retryUnlessNewerSent(step, newer);

  recordWaiting(steps, lastWrites);
  await lastWrites.save();
  await ordering.redirects?.remove(unsentMerges);
  for (const ofJob of groupBy(steps, ({ job }) => job.key).values()) conclude(ofJob[0].job, ofJob, ordering);
}

const inFlightMs = ({ applyMs }: Ordering) => Math.ceil(applyMs * REQUEST_ALLOWANCE);

/** The deletes are saved as pending before they go. Then even if this worker dies, no newer write can be sent before them. */
async function sendDeletes(steps: readonly Step[], { lastWrites, send, applyMs }: Ordering): Promise<void> {
  requestDeletes(steps, lastWrites);
  const entities = dueForDelete(steps, lastWrites);
  if (entities.length === 0) return;
  await lastWrites.save();
  const failures = await send(entities.map(({ deletion }) => deletion));
  recordDeletes(steps, entities, failures, lastWrites, Date.now() + applyMs);
}

/** Sends, in one go, the open steps with these effects that have nothing to wait for. Gives those that it tried, and that Customer.io surely did not accept. */
async function sendReady(steps: readonly Step[], effects: Step['effect'][], ordering: Ordering): Promise<Step[]> {
  const { lastWrites } = ordering;
  const due = steps.filter((step) => isOpen(step) && effects.includes(step.effect));
  const [effect] = effects;
  if (due.length > 0 && (effect === 'merge' || effect === 'updateOnly'))
    waitBehindOlder(steps, effect, lastWrites, inFlightMs(ordering));
  for (const step of due)
    waitUntil(
      step,
      inFlightUntil(step.entities, lastWrites, (sent, entity) => conflicts(step, sent, entity)),
    );

  const ready = due.filter(isOpen);
  if (ready.length === 0) return [];
  setTimestamps(ready, lastWrites, Date.now());
  if (effect === 'merge') await ordering.redirects?.add(ready, lastWrites);
  const failures = await sendWrites(ready, ordering);
  for (const step of ready) {
    step.result = failures.has(step.operation) ? 'failed' : 'sent';
    fail(step.job, failures.get(step.operation));
  }
  return ready.filter(({ operation }) => !mayBeAccepted(failures.get(operation)));
}

/**
 * The last-write times are saved before the request, so that a crash after it cannot let an older event win. The times
 * of the steps that Customer.io did not accept are then rolled back.
 */
async function sendWrites(steps: readonly Step[], ordering: Ordering): Promise<Failures> {
  const { lastWrites, send, applyMs } = ordering;
  const [rollBack, until] = [lastWrites.checkpoint(), Date.now() + inFlightMs(ordering)];
  recordInFlight(steps, lastWrites, until);
  recordWrites(steps, lastWrites);
  await lastWrites.save().catch(async (error: unknown) => {
    // The times may have been stored despite the error. If they cannot be rolled back, their events are still retried.
    rollBack();
    await lastWrites.save().catch(() => undefined);
    throw error;
  });

  const failures = await send(steps.map(({ operation }) => operation));
  if (failures.size === 0 && Date.now() + applyMs <= until) return failures;
  rollBack();
  const tried = steps.filter(({ operation }) => mayBeAccepted(failures.get(operation)));
  recordInFlight(tried, lastWrites, Date.now() + applyMs);
  // Activity whose answer was lost keeps its time, since Customer.io would ignore it a second time, and create no profile for it.
  recordWrites(
    tried.filter(({ operation, effect }) => effect === 'activity' || !failures.has(operation)),
    lastWrites,
  );
  return failures;
}

/** A step that left attributes to newer steps is done only once those have been sent. Otherwise it is tried again. */
function retryUnlessNewerSent(step: Step, newer: readonly Step[]): void {
  for (const other of newer.filter(({ result }) => result !== 'sent')) {
    if (step.result !== 'failed') step.result = undefined;
    if (other.waitUntil === undefined) fail(step.job, NEWER_FAILED);
    else waitUntil(step, other.waitUntil);
  }
}

/** Gives a job its steps' results, and an outcome if it must wait or has nothing left to send. */
function conclude(job: Job, steps: readonly Step[], { applyMs }: Ordering): void {
  for (const { planned, operation, result } of steps) {
    if (result) job.results.set(planned, result);
    job.sentAs.set(planned, operation);
  }
  const { messages, publications } = job.plan;
  const hasSentMore = steps.some(({ id, result }) => result === 'sent' && !job.progress?.done[id]);
  // A superseded operation is waited for too, since a newer event may only just have sent the same in its place.
  const allAppliedAt = hasSentMore || !job.progress ? Date.now() + applyMs : job.progress.appliedAt;

  const waits = steps.map((step) => (isDone(step) ? undefined : step.waitUntil)).filter((until) => until !== undefined);
  if (messages.some(({ needsData }) => needsData) && allAppliedAt > Date.now()) waits.push(allAppliedAt);
  if (waits.length > 0) fail(job, waitingForOrder(waits.reduce((one, other) => Math.min(one, other))));
  if (waits.length > 0 || job.progress)
    job.progress = {
      done: Object.fromEntries(steps.filter(isDone).map((step) => [step.id, toProgress(step)])),
      appliedAt: allAppliedAt,
    };

  if (messages.length + publications.length === 0 && steps.every(({ result }) => result === 'superseded'))
    job.outcome ??= { state: 'ignored', reason: 'superseded' };
}
