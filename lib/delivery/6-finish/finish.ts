import { createScrub } from '../../rules/privacy.js';
import { errorName } from '../../store/aws.js';
import { isFinished } from '../../store/ledger/entries.js';
import { writeProgress, type Progress } from '../../store/ledger/progress.js';
import { createRedactor } from '../../values/redact.js';
import type { Batch } from '../1-screen/screen.js';
import { ignoreBrowserDeaths, retryOnAwsFailure, type Job } from '../job.js';
import { COPY_IN_PROGRESS, redactOutcome } from '../outcome.js';
import { toArchiveRecords } from './archive-records.js';
import { deadLetter, expire } from './leave-queue.js';
import { writeDuplicates, writeFailures, writeFinished } from './write-entries.js';

/**
 * Stage 6. Stores each job's outcome. The archive is written before the ledger says "finished", because after that a
 * retry would count as a duplicate, and would never be archived.
 */
export async function finish(batch: Batch): Promise<void> {
  const { jobs, copies, settings, table, archive, dlq, telemetry } = batch;
  const { retentionDays } = settings;
  const inState = (...states: string[]) => jobs.filter(({ outcome }) => outcome && states.includes(outcome.state));
  // This comes first, so that no secret in an error reaches the ledger, the DLQ, the archive or the logs.
  const redact = createRedactor(await batch.secretValues());
  for (const job of jobs) job.outcome = redactOutcome(job.outcome, redact);
  expire(jobs, settings.delivery);
  ignoreBrowserDeaths(jobs, settings);
  await retryOnAwsFailure(inState('dead'), 'write to the ledger', () => writeFailures(jobs, table, retentionDays));

  const ending = inState('delivered', 'ignored', 'dead');
  await retryOnAwsFailure(ending, 'write to the archive', async () => {
    if (ending.length === 0) return;
    await archive.add(toArchiveRecords(ending, redact, createScrub(settings.privacy, batch.hash)));
  });
  await retryOnAwsFailure(inState('delivered', 'ignored'), 'write to the ledger', () =>
    writeFinished(jobs, table, retentionDays),
  );
  await deadLetter(jobs, dlq);

  // These were about to end, but one of the writes above failed. Their entries let `trace` say why they still wait.
  const unstored = ending.filter(({ outcome }) => outcome?.state === 'retrying');
  await writeFailures(unstored, table, retentionDays).catch(() => undefined);

  const progress = inState('retrying').flatMap(({ message, progress }): [string, Progress][] =>
    progress && Object.keys(progress.done).length > 0 ? [[message.messageId, progress]] : [],
  );
  await writeProgress(table, progress).catch((error: unknown) => {
    telemetry.log('WARN', 'could not save how far waiting events have got, so they will start again', {
      cause: errorName(error),
    });
  });

  for (const [copy, first] of copies) copy.outcome = isCovered(copy, first) ? { state: 'duplicate' } : COPY_IN_PROGRESS;
  await writeDuplicates([...jobs, ...copies.keys()], table).catch((error: unknown) => {
    telemetry.log('WARN', 'could not count duplicates in the ledger', { cause: errorName(error) });
  });
}

/** Whether the first copy of an event has done all that a further copy would. If not, the further copy is retried. */
function isCovered(copy: Job, first: Job): boolean {
  const state = first.outcome?.state;
  if (JSON.stringify(copy.envelope.replay) !== JSON.stringify(first.envelope.replay)) return false;
  return state === 'dead' ? copy.envelope.body.equals(first.envelope.body) : state === 'duplicate' || isFinished(state);
}
