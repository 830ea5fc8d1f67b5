import { pathToFileURL } from 'node:url';
import { runCommand } from '../support/command.js';
import { tempFile } from '../support/files.js';
import type { TestRelay } from '../support/relay.js';
import { peopleFile, tasks, timed, verify, withRelay } from './workload.js';

const REPORTER = `process.on('exit', () => console.error('peak', process.resourceUsage().maxRSS));`;

export async function measureCommand(relay: TestRelay, args: string[]) {
  const env = { NODE_OPTIONS: `--import=${pathToFileURL(tempFile('peak.mjs', REPORTER))}` };
  let result;
  const seconds = await timed(
    async () => (result = await runCommand([...args, '--local'], { cwd: relay.folder, env })),
  );
  return { seconds, peakMb: (Number(/peak (\d+)/.exec(result.stderr)[1]) * 1024) / 1e6, json: result.json };
}

/** The command's own peak memory. The consumer is stopped, and the queue emptied as it fills. */
async function measure(relay: TestRelay, args: string[], expected: number) {
  await relay.poller.stop();
  let queued = 0;
  relay.awsEndpoint.intercept = ({ operation, input }, forward) => {
    if (operation === 'SendMessageBatch') queued += input.Entries.length;
    return forward();
  };
  const emptying = setInterval(() => relay.emulators.sqs('PurgeQueue', { QueueUrl: relay.outputs.QueueUrl }), 1000);
  const measured = await measureCommand(relay, [...args, '--yes']).finally(() => clearInterval(emptying));
  verify('messages queued', queued, expected);
  return measured;
}

export function importMemory(rows: number) {
  return withRelay((relay) => measure(relay, ['import', peopleFile(rows), '--as', 'people'], rows));
}

export function dlqReplayMemory(count: number) {
  return withRelay(async (relay) => {
    await relay.fill(tasks(count), relay.outputs.DlqUrl);
    return measure(relay, ['dlq', 'replay'], count);
  });
}
