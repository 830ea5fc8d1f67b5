import type { Settings } from '../rules/config.js';

export const MAX_BACKOFF_SECONDS = 900;
/** SQS deletes a message this long after it was queued, and tells no one. */
export const QUEUE_RETENTION_DAYS = 10;
/** Jitter shortens a wait at random, to no less than this fraction of it. */
const JITTER_FLOOR = 0.75;
/** A crash, a lost acknowledgement or a wait for another event uses up a receive without a full backoff. These extra receives allow for that. */
const SPARE_RECEIVES = 50;

/** How long a message waits after its `attempt`th receive. `random` is from 0 to 1. */
export function backoffSeconds(attempt: number, firstRetrySeconds: number, random: number, atLeastSeconds = 0): number {
  const full = Math.min(MAX_BACKOFF_SECONDS, firstRetrySeconds * 2 ** (attempt - 1));
  const jittered = full * (JITTER_FLOOR + (1 - JITTER_FLOOR) * random);
  return Math.ceil(Math.min(MAX_BACKOFF_SECONDS, Math.max(jittered, atLeastSeconds)));
}

/**
 * How many times SQS may hand a message to the consumer before it moves the message to the DLQ. It is enough for even
 * the shortest backoffs to add up to `retryForHours`.
 */
export function maxReceiveCount({ firstRetrySeconds, retryForHours }: Settings['delivery']): number {
  let receives = 1;
  for (let waited = 0; waited < retryForHours * 3600; receives++)
    waited += backoffSeconds(receives, firstRetrySeconds, 0);
  return receives + SPARE_RECEIVES;
}

export function hasExpired(since: number, now: number, retryForHours: number): boolean {
  return now - since >= retryForHours * 3_600_000;
}
