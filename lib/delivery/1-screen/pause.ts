import { errorName } from '../../store/aws.js';
import { readPause, type Pause } from '../../store/ledger/pause.js';
import { reachState, requestState } from '../../store/queue/event-source.js';
import type { Job } from '../job.js';
import type { Invocation } from '../worker.js';

/**
 * Hands back a batch that arrived during a pause, as when a deployment has switched the event source on. SQS counts each
 * receive, and would in time move every event to the DLQ. So this also switches the event source off again.
 */
export async function holdForPause(jobs: readonly Job[], pause: Pause, invocation: Invocation): Promise<void> {
  const { table, budget, telemetry } = invocation;
  let waitSeconds: number | undefined;
  try {
    const source = invocation.eventSource(pause.eventSourceId);
    await requestState(source, false);
    // If `resume` ran in between, nobody else would switch it back on.
    if (!(await readPause(table))?.isPaused && !(await reachState(source, true, budget.sendUntil)))
      telemetry.log('ERROR', 'the event source is still off after a pause; run "smp-relay resume" again', {});
    waitSeconds = budget.pausedWaitSeconds;
  } catch (error) {
    telemetry.log('ERROR', 'could not switch the event source for a pause', { cause: errorName(error) });
  }
  for (const job of jobs)
    job.outcome = { state: 'retrying', reason: 'paused', detail: 'delivery is paused', waitSeconds };
}
