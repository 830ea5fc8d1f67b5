import { fork, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { bundleApiFunction } from '../../lib/stack/bundling/bundle.js';
import { tempFile, tempFolder } from '../support/files.js';
import { SECRETS } from '../support/relay.js';
import { percentile, tasks, timed, verify, withRelay } from './workload.js';

async function load(url: string, rates: number[], seconds: number, key?: string) {
  const child = fork(new URL('load.ts', import.meta.url), [
    JSON.stringify({ url, secret: SECRETS.smp, key, rates, seconds }),
  ]);
  const [{ latencies, errors }] = await once(child, 'message');
  return { p99: percentile(latencies, 0.99), errors, rate: latencies.length / (rates.length * seconds) };
}

/** On AWS the consumer takes no CPU from the receiver, so the flood is measured both with it and without. */
export function webhookAnswers() {
  return withRelay(async ({ outputs: { WebhookUrl }, poller }) => {
    const ramp = await load(WebhookUrl, [10, 20, 30, 40, 50, 60, 70, 80], 2);
    // Until the processes are started and their code compiled.
    await load(WebhookUrl, [800], 15);
    const shared = await load(WebhookUrl, [800], 10);
    await poller.stop();
    return { ramp, shared, alone: await load(WebhookUrl, [800], 10) };
  });
}

export function trackingAnswers() {
  const measure = async ({ outputs }) => {
    const run = (seconds: number) => load(`${outputs.TrackingUrl}/v1/track`, [200], seconds, SECRETS.tracking);
    // Until the processes are started and their code compiled.
    const cold = await run(20);
    return { cold, warm: await run(30) };
  };
  return withRelay(measure, { settings: { tracking: { requestsPerSecond: 400 } } });
}

export function webhookToCustomerio(count: number) {
  const measure = async (relay) => {
    const postedAt = new Map<string, number>();
    for (const event of tasks(count)) {
      postedAt.set(event.data.testerId, performance.now());
      await Promise.all([relay.post(event), sleep(200)]);
    }
    await relay.drained();
    const delays = relay.simulator.requests.flatMap(({ at, body }) =>
      body.batch.filter(({ action }) => action === 'event').map(({ identifiers }) => at - postedAt.get(identifiers.id)),
    );
    verify('events timed', delays.length, count);
    return percentile(delays, 0.95);
  };
  return withRelay(measure, { settings: { delivery: { batchSize: 10 } } });
}

export async function receiverBundle() {
  const files = [join(bundleApiFunction('receiver')(tempFolder()), 'index.mjs'), tempFile('empty.mjs', '')];
  const env = { AWS_REGION: 'us-east-1', AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true' };
  const times: number[][] = [[], []];
  for (let round = 0; round < 31; round++) {
    for (const [index, file] of files.entries()) {
      times[index].push(await timed(() => verify('exit code', spawnSync(process.execPath, [file], { env }).status, 0)));
    }
  }
  return {
    kilobytes: statSync(files[0]).size / 1000,
    loadRatio: percentile(times[0], 0.5) / percentile(times[1], 0.5),
  };
}
