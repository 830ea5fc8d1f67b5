import type { SQSBatchResponse } from 'aws-lambda';
import type { Settings } from '../../rules/config.js';
import { errorName } from '../../store/aws.js';
import { noteRetry } from '../../store/ledger/entries.js';
import { toDeadLetter } from '../../store/queue/dead-letter.js';
import { sendAll, showAfter, type Queue } from '../../store/queue/queue.js';
import { backoffSeconds, hasExpired, maxReceiveCount, QUEUE_RETENTION_DAYS } from '../backoff.js';
import type { Job } from '../job.js';
import { awsUnavailable, fullDetail, type Retrying, type RetryReason } from '../outcome.js';
import type { Invocation } from '../worker.js';

/** An event that is only waiting for other events has not failed, however old it is. */
const WAITING: readonly RetryReason[] = ['waiting-for-order', 'newer-event-failed'];

/** An event is given up this long before SQS would delete it, which leaves room for several more attempts to reach the DLQ. */
const RETENTION_MARGIN_HOURS = 2;

/**
 * Gives up on the jobs that are still failing after `retryForHours`. That time starts again after a pause, but SQS's own
 * limits do not. So it also gives up on a job that SQS is about to delete, or to move to the DLQ without its reason.
 */
export function expire(jobs: readonly Job[], delivery: Settings['delivery']): void {
  const [now, lastAttempt] = [Date.now(), maxReceiveCount(delivery)];
  for (const job of jobs) {
    if (job.outcome?.state !== 'retrying') continue;
    const { reason, detail } = job.outcome;
    const isOverdue = hasExpired(job.retryingSince, now, delivery.retryForHours) && !WAITING.includes(reason);
    const isAtLimit =
      job.attempt >= lastAttempt ||
      hasExpired(job.message.sentAt, now, QUEUE_RETENTION_DAYS * 24 - RETENTION_MARGIN_HOURS);
    const when = isOverdue ? `after ${delivery.retryForHours} h` : 'when the queue could keep it no longer';
    if (isOverdue || isAtLimit)
      job.outcome = { state: 'dead', reason: 'expired', detail: `still failing ${when}: ${detail}` };
  }
}

/** Copies the dead events to the DLQ. If a copy fails, that event stays on the queue and is retried. */
export async function deadLetter(jobs: readonly Job[], dlq: Queue): Promise<void> {
  const letters = jobs.flatMap((job) => {
    if (job.outcome?.state !== 'dead') return [];
    const { reason, unconfirmed = [] } = job.outcome;
    return {
      job,
      ...toDeadLetter(job.message, {
        reason,
        detail: fullDetail(job.outcome),
        claims: unconfirmed,
        people: job.people,
      }),
    };
  });
  for (const [{ job }, error] of await sendAll(dlq, letters)) job.outcome = awsUnavailable('write to the DLQ', error);
}

/** Hides each unfinished message until its next attempt, and lists those messages for Lambda, which deletes all the others. */
export async function handBack(
  jobs: readonly Job[],
  { queue, table, settings, telemetry }: Pick<Invocation, 'queue' | 'table' | 'settings' | 'telemetry'>,
): Promise<SQSBatchResponse> {
  const waiting = jobs.flatMap(({ outcome, attempt, message }) =>
    !outcome || outcome.state === 'retrying'
      ? {
          ...message,
          seconds: secondsToWait(attempt, settings.delivery, outcome),
        }
      : [],
  );
  const longest = Math.max(0, ...waiting.map(({ seconds }) => seconds));
  const noting = longest > 0 && noteRetry(table, Date.now() + longest * 1000).catch(() => undefined);
  const [failures] = await Promise.all([showAfter(queue, waiting), noting]);
  if (failures.size > 0) {
    const cause = errorName(failures.values().next().value);
    telemetry.log('WARN', 'could not set a backoff; the visibility timeout applies', { events: failures.size, cause });
  }
  return { batchItemFailures: waiting.map(({ messageId }) => ({ itemIdentifier: messageId })) };
}

function secondsToWait(attempt: number, { firstRetrySeconds }: Settings['delivery'], outcome?: Retrying): number {
  // These two have not failed, and know how long they need.
  if ((outcome?.reason === 'paused' || outcome?.reason === 'waiting-for-order') && outcome.waitSeconds)
    return outcome.waitSeconds;
  return backoffSeconds(attempt, firstRetrySeconds, Math.random(), outcome?.waitSeconds);
}
