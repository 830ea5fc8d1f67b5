import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { lastReleaseFolder } from '../conformance/deploy/install.js';
import { ROOT, tempFile } from '../support/files.js';

/** Events a second, by the checkout's own drain benchmark, in a new process. */
async function drainIn(checkout: string, events: number) {
  const from = (path: string) => JSON.stringify(pathToFileURL(join(checkout, 'test', path)));
  const script = `await import(${from('support/offline.ts')});
    const { drain } = await import(${from('bench/throughput.ts')});
    const { removeFolders } = await import(${from('support/files.ts')});
    const [{ rate }] = await drain([${events}]).finally(removeFolders);
    console.log(rate);`;
  const args = ['--import', 'tsx', tempFile('drain.mjs', script)];
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: checkout });
  return Number(stdout.trim().split('\n').at(-1));
}

/** The two take turns, as release, now, now, release, so that a drift in the machine's speed favours neither. */
export async function drainBesideLastRelease(events: number) {
  const checkouts = { released: lastReleaseFolder(), now: ROOT };
  const rates = { released: 0, now: 0 };
  for (const which of ['released', 'now', 'now', 'released'])
    rates[which] += (await drainIn(checkouts[which], events)) / 2;
  return rates;
}
