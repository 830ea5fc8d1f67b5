import type { Batch } from '../1-screen/screen.js';
import { confirmSuppressions } from '../3-suppress/suppress.js';
import { isFromBrowser, retryOnAwsFailure, undecided } from '../job.js';
import { sendInOrder } from './in-order.js';
import { withLock } from './lock.js';
import { readForBrowsers, readUnderLock } from './read-ledger.js';
import { toSteps } from './steps.js';

/** Stage 4. Sends the operations, so that Customer.io ends as if the events had been applied by their own time. */
export async function order(batch: Batch): Promise<void> {
  const jobs = undecided(batch.jobs).filter(({ plan }) => plan.operations.length > 0);
  if (jobs.length === 0) return;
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
