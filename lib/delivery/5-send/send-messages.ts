import pMap from 'p-map';
import type { Message } from '../../customerio/messages.js';
import type { IdempotencyRecord } from '../../store/ledger/idempotency.js';
import type { Batch } from '../1-screen/screen.js';
import { oldestFirst, undecided, type Job } from '../job.js';
import { awsUnavailable, type Dead, type Outcome } from '../outcome.js';
import { findRecords, type Found } from './find-records.js';
import { sendOnce } from './send-once.js';

/** How many messages go at once. It is enough to reach the rate cap, and bounds how many one crash can leave unconfirmed. */
const MAX_IN_FLIGHT = 8;

/** Sends the messages of the undecided jobs, and gives an outcome to each job whose messages did not all go. */
export async function sendMessages(batch: Batch): Promise<void> {
  const { jobs, table, budget, settings } = batch;
  const due = oldestFirst(undecided(jobs)).filter((job) => job.plan.messages.length > 0);

  // These have failed before their messages. If they end in this attempt, their records must say which went earlier.
  const failed = jobs.filter(({ outcome, entry }) => outcome && entry?.claims);

  let recordOf: (message: Message) => Found;
  try {
    recordOf = await findRecords([...due, ...failed], batch);
  } catch (error) {
    for (const job of due) job.outcome = awsUnavailable('read the ledger', error);
    return;
  }

  for (const job of failed)
    for (const message of job.plan.messages) {
      const { existing } = recordOf(message);
      if (existing?.state === 'sent') job.results.set(message, sentState(job, existing));
    }

  if (due.length === 0) return;
  const sender = await batch.connect();
  const messaging = {
    sender,
    table,
    leaseUntil: budget.leaseUntil,
    firstRetrySeconds: settings.delivery.firstRetrySeconds,
  };

  async function sendAllOf(job: Job): Promise<Outcome | undefined> {
    const deaths: Dead[] = [];
    let waiting: Outcome | undefined;
    for (const message of job.plan.messages) {
      const [{ key, existing }, runId] = [recordOf(message), job.message.messageId];
      job.messageKeys.push(key);
      const result = await sendOnce(message, { key, runId }, existing, messaging);
      job.results.set(message, result ? 'failed' : sentState(job, existing));
      if (result?.state === 'dead') deaths.push(result);
      else waiting ??= result;
    }
    // The event dies only once each of its messages has been tried. Until then, the idempotency records keep each result.
    const death = deaths.find(({ reason }) => reason === 'send-unconfirmed') ?? deaths[0];
    return waiting ?? (death && { ...death, unconfirmed: deaths.flatMap((each) => each.unconfirmed ?? []) });
  }

  const run = async (job: Job) => void (job.outcome = await sendAllOf(job));
  // The first goes alone, so that if Customer.io is already down, only one message is left unconfirmed.
  await pMap(due.slice(0, 1), run);
  await pMap(due.slice(1), run, { concurrency: Math.min(MAX_IN_FLIGHT, sender.pacer.share) });
}

/** A message that an earlier attempt of this same run sent counts as sent by this run. */
function sentState(job: Job, existing: IdempotencyRecord | undefined): 'sent' | 'already-sent' {
  return existing && existing.runId !== job.message.messageId ? 'already-sent' : 'sent';
}
