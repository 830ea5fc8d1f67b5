// Two pauses in the middle of the traffic, under the same faults. A deployment interrupts one, and the other lasts four days.
import { setTimeout as sleep } from 'node:timers/promises';
import { pauseDelivery, resumeDelivery } from '../../lib/operator/pause.js';
import { DAY_MS } from '../../lib/values/dates.js';
import type { TestRelay } from '../support/relay.js';

/** Longer than the retry window of 72 hours. */
const LONG_PAUSE_MS = 4 * DAY_MS;

export async function runPauses({ stores, poller, simulator }: TestRelay, size: number) {
  const counts = { 'requests sent during a pause': 0, 'attempts spent during a pause': 0 };
  let [received, jumpedAt] = [0, 0];
  const inner = poller.editRecord;
  poller.editRecord = (record) => {
    received++;
    // The clock jumps by making every event that was queued before the jump that much older.
    const sentAt = Number(record.attributes.SentTimestamp);
    if (sentAt < jumpedAt) record.attributes.SentTimestamp = String(sentAt - LONG_PAUSE_MS);
    inner?.(record);
  };
  const untilDone = (command) => command(stores).catch(() => sleep(200).then(() => untilDone(command)));

  async function pauseFor(meanwhile: () => Promise<unknown>) {
    await sleep(Math.min(60_000, 1000 + size * 2));
    await untilDone(pauseDelivery);
    const before = simulator.requests.length;
    await meanwhile();
    counts['requests sent during a pause'] += simulator.requests.length - before;
    await untilDone(resumeDelivery);
  }

  await pauseFor(async () => {
    const before = received;
    await sleep(1000);
    counts['attempts spent during a pause'] += received - before;
    jumpedAt = Date.now();
  });
  await pauseFor(async () => {
    // As a deployment would.
    poller.start();
    await sleep(3000);
  });
  return counts;
}
