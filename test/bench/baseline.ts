// What a good engineer would build for this job: BullMQ on Redis, and workers that use Customer.io's batch endpoint under
// the same cap. It has no ledger, no ordering and no archive.
import { fork, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Queue } from 'bullmq';
import { Redis } from 'ioredis';
import { WORKERS } from '../../lib/customerio/pacer.js';
import { serve } from '../../lib/local/http.js';
import { Simulator } from '../../lib/local/simulator/simulator.js';
import { chunks } from '../../lib/values/lists.js';
import { CAP, cpuMsOf, CUSTOMERIO_MS, measureDrain, tasks, verify } from './workload.js';

export function requireRedis() {
  if (!spawnSync('redis-server', ['--version']).error) return;
  console.error(
    'The baseline needs redis-server. Install it with "sudo apt-get install redis-server" or "brew install redis".',
  );
  process.exit(1);
}

async function startRedis() {
  const probe = await serve(() => undefined);
  await probe.close();
  const { port } = new URL(probe.origin);
  const child = spawn('redis-server', ['--bind', '127.0.0.1', '--port', port, '--save', '']);
  await new Promise((resolve, reject) => {
    child.stdout.on('data', (text) => String(text).includes('Ready to accept') && resolve(undefined));
    child.on('exit', () => reject(new Error('redis-server did not start')));
  });
  return { connection: { host: '127.0.0.1', port: Number(port) }, stop: () => (child.kill(), once(child, 'exit')) };
}

export async function startBaseline() {
  const simulator = new Simulator({ siteId: 'site', trackApiKey: 'key' }, 'us');
  simulator.latencyMs = CUSTOMERIO_MS;
  const [customerio, redis] = await Promise.all([simulator.listen(), startRedis()]);
  const { connection } = redis;
  const redisClient = new Redis(connection);
  const queue = new Queue('events', { connection });
  const settings = JSON.stringify({
    connection,
    origin: customerio.origin,
    requestsPerSecond: CAP / WORKERS,
    batchSize: 500,
  });
  const workers = Array.from({ length: WORKERS }, () =>
    fork(new URL('baseline-worker.ts', import.meta.url), [settings]),
  );
  await Promise.all(workers.map((worker) => once(worker, 'message')));

  async function workersCpuMs() {
    const usages = await Promise.all(workers.map((worker) => (worker.send('cpu'), once(worker, 'message'))));
    return usages.reduce((sum, [usage]) => sum + cpuMsOf(usage), 0);
  }
  async function redisCpuMs() {
    const seconds = Array.from((await redisClient.info()).matchAll(/^used_cpu_(?:sys|user):(.*)/gm), ([, each]) =>
      Number(each),
    );
    return 1000 * (seconds[0] + seconds[1]);
  }

  return {
    async drain(count: number) {
      await queue.pause();
      for (const events of chunks([...tasks(count)], 1000))
        await queue.addBulk(events.map((data) => ({ name: data.type, data, opts: { jobId: data.id } })));
      const before = simulator.workspace.activity.length;
      const result = await measureDrain(count, simulator, workersCpuMs, redisCpuMs, async () => {
        await queue.resume();
        while ((await queue.getJobCountByTypes('waiting', 'active')) > 0) await sleep(25);
      });
      verify("the baseline's events in Customer.io", simulator.workspace.activity.length - before, count);
      return result;
    },
    async stop() {
      await Promise.all([
        queue.close(),
        redisClient.quit(),
        ...workers.map((worker) => (worker.kill(), once(worker, 'exit'))),
      ]);
      await Promise.all([redis.stop(), customerio.close()]);
    },
  };
}
