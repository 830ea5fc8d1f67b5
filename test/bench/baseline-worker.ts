// One process of the baseline: a BullMQ worker that gathers jobs into batch requests, under its share of the cap.
import Bottleneck from 'bottleneck';
import { Worker } from 'bullmq';
import { TrackClient } from 'customerio-node';

const { connection, origin, requestsPerSecond, batchSize } = JSON.parse(process.argv[2]);
const client = new TrackClient('site', 'key', { url: `${origin}/api/v1` });
const limiter = new Bottleneck({ minTime: 1000 / requestsPerSecond });
const batcher = new Bottleneck.Batcher({ maxSize: batchSize, maxTime: 100 });

batcher.on('batch', (jobs) => {
  const request = limiter.schedule(() => client.batch(jobs.flatMap(({ operations }) => operations)));
  for (const { resolve } of jobs) resolve(request);
});

function deliver({ data: { createdAt, data } }) {
  const person = {
    type: 'person',
    identifiers: { id: data.testerId },
    timestamp: Math.floor(Date.parse(createdAt) / 1000),
  };
  const operations = [
    { ...person, action: 'identify', attributes: { email: data.email } },
    { ...person, action: 'event', name: 'task_completed' },
  ];
  return new Promise((resolve) => batcher.add({ operations, resolve })).then(() => undefined);
}

// Twice a batch, so that the next batch fills while one is being sent.
const worker = new Worker('events', deliver, {
  connection,
  concurrency: 2 * batchSize,
  removeOnComplete: { count: 0 },
});
await worker.waitUntilReady();
process.on('message', () => process.send(process.cpuUsage()));
process.on('disconnect', () => process.exit());
process.send('ready');
