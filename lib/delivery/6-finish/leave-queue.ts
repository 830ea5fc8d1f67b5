import type { SQSBatchResponse } from 'aws-lambda';
import type { Settings } from '../../rules/config.js';
import { errorName } from '../../store/aws.js';
import { noteRetry } from '../../store/ledger/entries.js';
import { toDeadLetter } from '../../store/queue/dead-letter.js';
import { sendAll, showAfter, type Queue } from '../../store/queue/queue.js';
import { backoffSeconds, hasExpired, SHORT_WAIT_ATTEMPTS } from '../backoff.js';
import type { Job } from '../job.js';
import { awsUnavailable, fullDetail, type Retrying, type RetryReason } from '../outcome.js';
import type { Invocation } from '../worker.js';

/** An event that is only waiting for other events has not failed, however old it is. */
const WAITING: readonly RetryReason[] = ['waiting-for-order', 'newer-event-failed'];

/** Gives up on the jobs that are still failing after `retryForHours`. */
export function expire(jobs: readonly Job[], { retryForHours }: Settings['delivery']): void {
  for (const job of jobs) {
    if (job.outcome?.state !== 'retrying' || !hasExpired(job.message.sentAt, Date.now(), retryForHours)) continue;
    if (WAITING.includes(job.outcome.reason)) continue;
    job.outcome = {
      state: 'dead',
      reason: 'expired',
      detail: `still failing after ${retryForHours} h: ${job.outcome.detail}`,
    };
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
  if (outcome?.reason === 'waiting-for-order' && outcome.waitSeconds && attempt <= SHORT_WAIT_ATTEMPTS)
    return outcome.waitSeconds;
  return backoffSeconds(attempt, firstRetrySeconds, Math.random(), outcome?.waitSeconds);
}
