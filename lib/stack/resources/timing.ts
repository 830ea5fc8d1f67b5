// SQS deletes old messages silently, so each limit here must fit inside the next. The retries of `retryForHours` fit in
// `maxReceiveCount` receives, those receives fit in the queue's retention, and the queue's retention is shorter than the DLQ's.
import { MAX_BACKOFF_SECONDS, maxReceiveCount, QUEUE_RETENTION_DAYS } from '../../delivery/backoff.js';
import { CONSUMER_TIMEOUT_SECONDS } from '../../delivery/budget.js';
import type { Settings } from '../../rules/config.js';

/** The longest retention that SQS allows. For a message that SQS moves to the DLQ, it counts from when the message was first queued. */
export const DLQ_RETENTION_DAYS = 14;

export interface QueueTiming {
  windowSeconds: number;
  visibilitySeconds: number;
  maxReceiveCount: number;
  retentionSeconds: number;
  /** The longest that a message can be retried before SQS moves it to the DLQ. */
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
