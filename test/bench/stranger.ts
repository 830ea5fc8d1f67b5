import { setTimeout as sleep } from 'node:timers/promises';
import { COSTLY_KINDS, costlyCalls } from '../support/costly-calls.js';
import type { TestRelay } from '../support/relay.js';
import { aCall, BROWSER_KEY, postCalls, trackingSettings } from '../support/tracking.js';
import { tasks, verify, withRelay } from './workload.js';

/** The default throttle. */
export const THROTTLE = 100;
/** With no bound, a machine that falls behind would start ever more collectors, and never catch up. */
const CONNECTIONS = 8;

/** Posts four of SMP's events a second, and gives the longest time from a post to its arrival at Customer.io. */
async function slowestEvent(relay: TestRelay, seconds: number) {
  const postedAt = new Map<string, number>();
  for (const event of tasks(4 * seconds)) {
    postedAt.set(event.data.testerId, performance.now());
    const [status] = await Promise.all([relay.post(event), sleep(250)]);
    verify('the answer to a webhook', status, 200);
  }
  const delays = () =>
    relay.simulator.requests.flatMap(({ at, body }) =>
      body.batch
        .filter(({ action, identifiers }) => action === 'event' && postedAt.has(identifiers.id))
        .map(({ identifiers }) => at - postedAt.get(identifiers.id)),
    );
  for (const end = Date.now() + 120_000; delays().length < postedAt.size && Date.now() < end;) await sleep(250);
  verify('events timed', delays().length, postedAt.size);
  return Math.max(...delays());
}

/** Each request holds one costly call, or two writes of which the second must wait for Customer.io to apply the first. */
function requestBodies() {
  const writes = [{ a: 1 }, { _update: true }].map((traits) => aCall('identify', { userId: 'USER_SERIAL', traits }));
  const batches = [...costlyCalls('bench', 10 * COSTLY_KINDS).map((call) => [call]), ...Array(10).fill(writes)];
  // Made once, since making them costs the load as much as they cost the relay. Each use gets its own ids.
  return batches.map((batch) =>
    JSON.stringify({ batch: batch.map((call, index) => ({ ...call, messageId: `SERIAL_${index}` })) }),
  );
}

export function besideCostlyCalls(seconds: number) {
  async function measure(relay: TestRelay) {
    await slowestEvent(relay, 2);
    const quiet = await slowestEvent(relay, Math.ceil(seconds / 3));

    const [bodies, startedAt] = [requestBodies(), performance.now()];
    const elapsed = () => (performance.now() - startedAt) / 1000;
    let [requests, admitted, flooding] = [0, 0, true];
    async function flood() {
      while (flooding) {
        const serial = requests++;
        await sleep(Math.max(0, (serial / THROTTLE - elapsed()) * 1000));
        // 37 and the number of bodies have no common factor, so this mixes the kinds and uses every body.
        const body = bodies[(serial * 37) % bodies.length].replaceAll('SERIAL', String(serial));
        if ((await postCalls(relay, BROWSER_KEY, Buffer.from(body))).status === 200) admitted++;
      }
    }
    const [flooded] = await Promise.all([
      slowestEvent(relay, seconds).finally(() => (flooding = false)),
      ...Array.from({ length: CONNECTIONS }, flood),
    ]);
    return { quiet, flooded, requests: requests / elapsed(), admitted: admitted / elapsed() };
  }
  return withRelay(measure, { settings: { tracking: trackingSettings({ profiles: true }).tracking } });
}
