import { expect, it } from 'vitest';
import { BrowserRate } from '../../lib/receiver/browser-rate.js';
import { collect } from '../../lib/receiver/collect.js';
import { Telemetry } from '../../lib/store/telemetry/telemetry.js';
import { aCall } from '../support/tracking.js';

const START = Date.now();
const calls = (length: number, bytes = 1500) => Array(length).fill({ body: Buffer.alloc(bytes) });

/** How many calls get in when a request of 10 arrives every 10 ms for a minute. */
function flood(rate: BrowserRate, bytes?: number) {
  const request = calls(10, bytes);
  return Array.from({ length: 6000 }).filter((_, tick) => rate.admits(request, START + tick * 10)).length * 10;
}

it("lets in a phone's backlog of 2,500 small calls beside ordinary traffic, and the next one once it has caught up", () => {
  const rate = new BrowserRate(100);
  expect([calls(20), calls(2500), calls(2500)].map((some) => rate.admits(some, START))).toEqual([true, true, false]);
  expect(rate.admits(calls(2500), START + 25_000)).toBe(true);
});

it("collects a phone's backlog from one request, with its context, and asks a second one to wait", async () => {
  const queued = [];
  const context = {
    browser: { key: 'app', origins: [], keepParams: [] },
    browserRate: new BrowserRate(1),
    enqueue: async (some) => void queued.push(...some),
    telemetry: new Telemetry('relay'),
  };
  const batch = Array.from({ length: 2500 }, () => aCall('track', { event: 'Tapped', userId: 'u' }));
  const body = JSON.stringify({ writeKey: 'app', batch, context: { app: 'x'.repeat(900) } });
  const request = { rawPath: '/v1/b', headers: {}, requestContext: { http: { method: 'POST' } }, body };
  await collect(request, context);
  await expect(collect(request, context)).rejects.toMatchObject({ status: 429 });
  expect(queued).toHaveLength(2500);
});

it('holds a flood to one backlog and then its rate, and counts a large call as many', () => {
  expect(flood(new BrowserRate(100))).toBeCloseTo(2600 + 60 * 100, -2);
  expect(flood(new BrowserRate(1000))).toBeCloseTo(2900 + 60 * 400, -2);
  expect(flood(new BrowserRate(100), 64_000)).toBeCloseTo((2600 + 60 * 100) / 16, -2);
});

it('lets in a request that costs more than a backlog, and charges all of it', () => {
  const rate = new BrowserRate(100);
  expect([rate.admits(calls(2500, 5000), START), rate.admits(calls(1), START + 20_000)]).toEqual([true, false]);
});
