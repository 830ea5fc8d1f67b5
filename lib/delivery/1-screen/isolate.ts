import type { Job } from '../job.js';

/** How many attempts must have left no trace in the ledger for an event to be a suspect. One such attempt is ordinary. */
const SUSPICIOUS_ATTEMPTS = 2;

/**
 * An event that crashes or hangs the process takes its whole batch with it, and they all come back together. To find
 * that event, a random half of the suspects skip this attempt. Whenever the culprit is in that half, the other half is
 * delivered. In the end the culprit is alone, and SQS moves it to the DLQ. Duplicates count as suspects too, because
 * they are also acknowledged only in an attempt that does not crash.
 */
export function isolateSuspects(jobs: readonly Job[]): void {
  const suspects = jobs.filter(({ attempt, entry }) => attempt - 1 - (entry?.attempts ?? 0) >= SUSPICIOUS_ATTEMPTS);
  const shuffled = suspects.map((job) => ({ job, place: Math.random() })).sort((one, other) => one.place - other.place);
  for (const { job } of shuffled.slice(Math.ceil(suspects.length / 2))) {
    job.outcome ??= {
      state: 'retrying',
      reason: 'isolating',
      detail: 'its last batches crashed, so they are being split up',
    };
  }
}
