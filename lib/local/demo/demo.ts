import { isDeepStrictEqual } from 'node:util';
import { awaitEmptyQueue, awaitOutcomes } from '../../operator/outcomes.js';
import { syncNow } from '../../operator/sql/sync-now.js';
import { currentSecret, postWebhook } from '../../operator/webhook.js';
import { parseBody } from '../../sources/parse.js';
import { packageFile } from '../../stack/package.js';
import { entryKey } from '../../store/ledger/entries.js';
import { depthOf } from '../../store/queue/queue.js';
import type { SyncOutcome } from '../../warehouse/sync/sync.js';
import { secretsFrom } from '../deployment/initial-secrets.js';
import { startLocalRelay, type LocalRelay } from '../relay.js';
import type { SimulatedRequest } from '../simulator/simulator.js';
import { contentsOf, EXPECTED_CONTENTS, SAMPLES } from './samples.js';

const TIMEOUT_MS = 20_000;

export interface Demo {
  webhooks: { title: string; status: number; state: string; why: string }[];
  sync?: SyncOutcome;
  requests: SimulatedRequest[];
  contents: Record<string, unknown>;
  dead: number;
  /** A sentence for each outcome that was not the expected one. Empty if the demo passed. */
  wrong: string[];
}

/** Sends the samples through a local relay with the shipped config, and runs the example sync. Resolves to undefined if it is interrupted. */
export async function runDemo(interrupted: Promise<void>): Promise<Demo | void> {
  const local = await startLocalRelay({
    config: packageFile('samples', 'sync', 'relay.config.ts'),
    secrets: secretsFrom({}),
  });
  return Promise.race([sendSamples(local), interrupted]).finally(local.stop);
}

async function sendSamples(local: LocalRelay): Promise<Demo> {
  const relay = local.connection;
  const sent = [];
  for (const { source = 'smp', forged, ...sample } of SAMPLES) {
    const body = Buffer.from(sample.body);
    const secret = forged ? 'not the secret' : await currentSecret(relay, source);
    const key = entryKey(source, parseBody({ source, body, receivedAt: new Date() }).id);
    sent.push({ ...sample, key, status: await postWebhook(relay.outputs, source, secret, body) });
  }
  const accepted = sent.filter(({ status }) => status === 200).map(({ key }) => key);
  const entries = await awaitOutcomes(relay, accepted, TIMEOUT_MS);
  const [sync] = await syncNow(relay, undefined, {});
  await awaitEmptyQueue(relay, TIMEOUT_MS);
  // Waits for the consumer to finish its current batch.
  await local.poller.stop();

  const wrong = sync?.error ? [sync.error] : [];
  const webhooks = sent.map(({ title, key, status, expected }) => {
    const { state = status === 200 ? 'unknown' : 'refused', reason, detail } = entries.get(key) ?? {};
    if (!isDeepStrictEqual([status, state], expected))
      wrong.push(`${title} should be answered ${expected.join(' and be ')}.`);
    return {
      title,
      status,
      state,
      why: status === 401 ? 'bad signature' : [reason, detail].filter(Boolean).join(': '),
    };
  });
  const contents = contentsOf(local.simulator.workspace);
  if (!isDeepStrictEqual(contents, EXPECTED_CONTENTS))
    wrong.push(`Customer.io should hold ${JSON.stringify(EXPECTED_CONTENTS)}.`);
  const { waiting: dead } = await depthOf(relay.dlq);
  if (dead !== 1) wrong.push('The dead-letter queue should hold the malformed event alone.');
  return { webhooks, sync, requests: local.simulator.requests, contents, dead, wrong };
}
