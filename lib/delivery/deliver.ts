import type { SQSBatchResponse, SQSRecord } from 'aws-lambda';
import { decodeEnvelope } from '../store/queue/envelope.js';
import { openMessage } from '../store/queue/open-message.js';
import { fromLambda } from '../store/queue/queue.js';
import { affordable, linkedBy } from './1-screen/browsers.js';
import { holdForPause } from './1-screen/pause.js';
import { screen } from './1-screen/screen.js';
import { plan } from './2-plan/apply-rules.js';
import { suppress } from './3-suppress/suppress.js';
import { order } from './4-order/order.js';
import { send } from './5-send/send.js';
import { emitTelemetry } from './6-finish/emit-telemetry.js';
import { finish } from './6-finish/finish.js';
import { handBack } from './6-finish/leave-queue.js';
import { writeFailures } from './6-finish/write-entries.js';
import { retryOnAwsFailure, toJob, undecided, type Job } from './job.js';
import type { Invocation } from './worker.js';

/**
 * Delivers a batch of queue messages. Every message ends either recorded and acknowledged, or back on the queue for
 * another attempt. Anyone can send a browser's event, so those are parsed, planned and sent after all the others.
 */
export async function deliver(records: readonly SQSRecord[], invocation: Invocation): Promise<SQSBatchResponse> {
  const messages = records.map((record) => ({ record, envelope: decodeEnvelope(record.body) }));
  const open = ({ record, envelope }: (typeof messages)[number]) => {
    const message = fromLambda(record);
    return toJob(message, Number(record.attributes.ApproximateReceiveCount), openMessage(message, envelope));
  };
  const trusted = messages.filter(({ envelope }) => envelope?.source !== 'browser').map(open);
  // Browsers' events are parsed only once they are needed.
  let opened: Job[] | undefined;
  const browsers = () => (opened ??= messages.filter(({ envelope }) => envelope?.source === 'browser').map(open));

  // The exception is a visitor's activity that a trusted event is about to link to a person. That must arrive first.
  const sendLinkedActivity = () => runStages(affordable(linkedBy(trusted, browsers), invocation), invocation);
  await runStages(trusted, invocation, sendLinkedActivity);
  await runStages(affordable(undecided(browsers()), invocation), invocation);

  const jobs = [...trusted, ...browsers()];
  const response = await handBack(jobs, invocation);
  emitTelemetry(jobs, invocation.telemetry);
  return response;
}

/**
 * Takes jobs through the consumer's six stages. Each stage works on the jobs that have no outcome yet. The jobs are
 * either all trusted, or all from browsers.
 */
async function runStages(jobs: Job[], invocation: Invocation, beforeSending?: () => Promise<void>): Promise<void> {
  if (jobs.length === 0) return;
  // Without the ledger, the first three stages cannot tell who was erased. Then nothing may be sent or stored.
  await retryOnAwsFailure(jobs, 'use the ledger or its key', async () => {
    const batch = await screen(jobs, invocation);
    if (batch.pause?.isPaused) {
      await holdForPause(jobs, batch.pause, invocation);
      // Without an entry, `trace` could not say why the event waits, and this attempt would look like a crash.
      return writeFailures(batch.jobs, batch.table, batch.settings.retentionDays);
    }
    await plan(batch);
    await suppress(batch);
    await beforeSending?.();
    await order(batch);
    await send(batch);
    await finish(batch);
  });
}
