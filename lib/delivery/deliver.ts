import type { SQSBatchResponse, SQSRecord } from 'aws-lambda';
import { fromLambda } from '../store/queue/queue.js';
import { screen } from './1-screen/screen.js';
import { plan } from './2-plan/apply-rules.js';
import { suppress } from './3-suppress/suppress.js';
import { order, sendingGroups } from './4-order/order.js';
import { send } from './5-send/send.js';
import { emitTelemetry } from './6-finish/emit-telemetry.js';
import { finish } from './6-finish/finish.js';
import { handBack } from './6-finish/leave-queue.js';
import { retryOnAwsFailure, toJob } from './job.js';
import type { Invocation } from './worker.js';

/**
 * Takes a batch of queue messages through the consumer's six stages. Each stage works on the jobs that have no outcome
 * yet. Every message ends either recorded and acknowledged, or back on the queue for another attempt.
 */
export async function deliver(records: readonly SQSRecord[], invocation: Invocation): Promise<SQSBatchResponse> {
  const jobs = records.map((record) => toJob(fromLambda(record), Number(record.attributes.ApproximateReceiveCount)));

  // Without the ledger, the first three stages cannot tell who was erased. Then nothing may be sent or stored.
  await retryOnAwsFailure(jobs, 'use the ledger or its key', async () => {
    const batch = await screen(jobs, invocation);
    await plan(batch);
    await suppress(batch);
    for (const group of sendingGroups(batch)) {
      await order(group, batch);
      await send(group, batch);
    }
    await finish(batch);
  });

  const response = await handBack(jobs, invocation);
  emitTelemetry(jobs, invocation.telemetry);
  return response;
}
