// SQS deletes old messages silently, so these must nest: retries within receives, within the queue, within the DLQ.
import { MAX_BACKOFF_SECONDS, maxReceiveCount } from '../../delivery/backoff.js';
import { CONSUMER_TIMEOUT_SECONDS } from '../../delivery/budget.js';
import type { Settings } from '../../rules/config.js';

/** The most that SQS allows. A message that SQS moves here keeps the age it had. */
export const DLQ_RETENTION_DAYS = 14;
const QUEUE_RETENTION_DAYS = 10;

export interface QueueTiming {
  windowSeconds: number;
  visibilitySeconds: number;
  maxReceiveCount: number;
  retentionSeconds: number;
  /** The most time that its retries can keep a message on the queue, before SQS moves it. */
  longestStaySeconds: number;
}

export function queueTiming(delivery: Settings['delivery']): QueueTiming {
  // AWS requires a batching window for batches over 10, and advises a visibility timeout of six function timeouts.
  const windowSeconds = delivery.batchSize > 10 ? 1 : 0;
  return {
    windowSeconds,
    visibilitySeconds: 6 * CONSUMER_TIMEOUT_SECONDS + windowSeconds,
    maxReceiveCount: maxReceiveCount(delivery),
    longestStaySeconds: maxReceiveCount(delivery) * MAX_BACKOFF_SECONDS,
    retentionSeconds: QUEUE_RETENTION_DAYS * 86_400,
  };
}
