import type { Batch } from '../1-screen/screen.js';
import { confirmSuppressions } from '../3-suppress/suppress.js';
import { byTrust, isFromBrowser, retryOnAwsFailure, undecided, type Job } from '../job.js';
import { sendInOrder } from './in-order.js';
import { withLock } from './lock.js';
import { readForBrowsers, readUnderLock } from './read-ledger.js';
import { toSteps } from './steps.js';

/**
 * Splits a batch into the groups that are sent one after another. Browsers' events go last, so that a stranger delays
 * no one. The exception is anonymous activity that a trusted event is about to link to a person: that must be there first.
 */
export function sendingGroups({ jobs }: Batch): Job[][] {
  const [trusted, browsers] = byTrust(undecided(jobs));
  const linked = new Set(
    trusted.flatMap(({ plan }) => plan.operations.map(({ attributes }) => attributes?.anonymous_id)),
  );
  const isLinked = ({ plan }: Job) =>
    plan.operations.some(({ person }) => person?.kind === 'anonymous_id' && linked.has(person.value));
  return [browsers.filter(isLinked), trusted, browsers.filter((job) => !isLinked(job))].filter(
    ({ length }) => length > 0,
  );
}

/** Stage 4. Sends a group's operations, so that Customer.io ends as if the events had been applied by their own time. */
export async function order(group: readonly Job[], batch: Batch): Promise<void> {
  const jobs = group.filter(({ plan }) => plan.operations.length > 0);
  const steps = toSteps(jobs, batch.hash, batch.hashPerson);
  const sender = await batch.connect();
  const sending = { send: sender.sendOperations.bind(sender), applyMs: batch.budget.applyMs };
  await retryOnAwsFailure(jobs, 'use the ledger', async () => {
    if (jobs.some(isFromBrowser))
      return sendInOrder(steps, { ...sending, lastWrites: await readForBrowsers(steps, batch) });
    await withLock(steps, batch, async (locked, handovers) => {
      const ledger = await readUnderLock(locked, handovers, batch);
      await sendInOrder(
        locked.filter(({ job }) => !job.outcome),
        { ...sending, ...ledger },
      );
    });
    await confirmSuppressions(jobs, batch);
  });
}
