import { randomBytes, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import pMap from 'p-map';
import { archived, putAsVersion1 } from '../support/archive.js';
import { task } from '../support/events.js';
import { inspect } from '../support/inspector.js';
import type { TestRelay } from '../support/relay.js';
import { measureCommand, startMeasured } from './memory.js';
import { tasks, verify, withRelay } from './workload.js';

const S3_MS = 40;
const DAYS = 90;

/** `events` spread over 90 days, `together` in an object, under the first release's keys. */
async function seed(relay: TestRelay, events: number, together: number) {
  const starts = Array.from({ length: events / together }, (_, index) => index * together);
  await pMap(
    starts,
    (start) => {
      const daysAgo = Math.floor((start / events) * DAYS);
      const records = Array.from(tasks(together), (sent, index) => {
        const createdAt = new Date(Date.now() - daysAgo * 86_400_000 - ((start + index) % 1000)).toISOString();
        const people = [randomBytes(16).toString('hex'), randomBytes(16).toString('hex')];
        const [person, { email }] = [{ id: sent.data.testerId }, sent.data];
        const actions = JSON.stringify([
          { kind: 'identify', person, attributes: { email }, state: 'sent' },
          { kind: 'track', person, name: 'task_completed', state: 'sent' },
        ]);
        const ties = [{ own: [people[0]], shared: [people[1]] }];
        return archived({ ...sent, createdAt }, { daysAgo, people, ties, actions, runId: randomUUID() });
      });
      return putAsVersion1(relay, ...records);
    },
    { concurrency: 8 },
  );
}

/** Seconds until the inspector has its first list, and its peak memory once it has counted everything. */
async function openInspector(relay: TestRelay) {
  const started = performance.now();
  let command: ReturnType<typeof startMeasured>;
  const { ask, stop } = await inspect({ ...relay, startCli: (args) => (command = startMeasured(relay, args)) });
  verify('events in the inspector', (await ask('events')).json.events.length, 50);
  const seconds = (performance.now() - started) / 1000;
  while ((await ask('events')).json.progress < 1) await sleep(1500);
  stop();
  return { seconds, peakMb: (await command.done).peakMb };
}

/** Seconds and peak memory for each command that reads the archive, after compaction. */
export function readArchive(events: number, together: number) {
  return withRelay(async (relay) => {
    await seed(relay, events, together);
    const one = task();
    await relay.deliver(one);
    relay.awsEndpoint.intercept = ({ service }, forward) =>
      service === 's3' ? sleep(S3_MS).then(() => forward()) : forward();
    const run = (...args: string[]) => measureCommand(relay, [...args, '--json']);
    const results = {
      compact: await run('compact'),
      'events list': await run('events', 'list'),
      report: await run('report'),
      'events show': await run('events', 'show', one.id),
      'replay --id': await run('replay', '--id', one.id, '--yes'),
      'events types': await run('events', 'types'),
      scaffold: await run('scaffold', 'task.completed'),
      backtest: await run('backtest'),
      inspect: await openInspector(relay),
      erase: await run('erase', '--id', one.data.testerId, '--yes'),
    };
    verify('events listed', results['events list'].json().length, 50);
    verify('events counted', results.report.json().events[0].total, events + 1);
    verify('actions shown', results['events show'].json().actions.length, 2);
    verify('events differing', results.backtest.json().differing + results.backtest.json().unrecorded, 0);
    verify('events replayed', results['replay --id'].json().events, 1);
    verify('events backtested', results.backtest.json().delivered, events + 1);
    verify('events erased', results.erase.json().removed.archive, 1);
    return results;
  });
}
