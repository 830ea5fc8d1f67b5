import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { startCommand } from '../support/command.js';
import { tempFile, tempFolder } from '../support/files.js';
import type { TestRelay } from '../support/relay.js';
import { peopleFile, tasks, timed, verify, withRelay } from './workload.js';

/**
 * Loaded into the command, to write its peak memory in KiB as it ends. On Linux, `maxRSS` starts at the size of the
 * parent, which here holds the emulators, so the peak is read from /proc instead. Where there is no /proc, as on macOS,
 * `maxRSS` is all there is.
 */
const REPORTER = String.raw`
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
const STATUS = '/proc/self/status';
const peak = () =>
  existsSync(STATUS) ? /VmHWM:\s+(\d+)/.exec(readFileSync(STATUS, 'utf8'))[1] : process.resourceUsage().maxRSS;
process.on('exit', () => writeFileSync(process.env.PEAK_FILE, String(peak())));
process.on('SIGTERM', () => process.exit());`;

/** Starts the command. Its `done` also gives its own peak memory. */
export function startMeasured(relay: TestRelay, args: string[]) {
  const PEAK_FILE = join(tempFolder(), 'peak');
  const env = { PEAK_FILE, NODE_OPTIONS: `--import=${pathToFileURL(tempFile('peak.mjs', REPORTER))}` };
  const started = startCommand([...args, '--local'], { cwd: relay.folder, env });
  const peakMb = () => (Number(readFileSync(PEAK_FILE, 'utf8')) * 1024) / 1e6;
  return { ...started, done: started.done.then((result) => ({ ...result, peakMb: peakMb() })) };
}

export async function measureCommand(relay: TestRelay, args: string[]) {
  let result;
  const seconds = await timed(async () => (result = await startMeasured(relay, args).done));
  return { seconds, peakMb: result.peakMb, json: result.json };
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
