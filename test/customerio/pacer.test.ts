import fc from 'fast-check';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { Pacer } from '../../lib/customerio/pacer.js';
import { busiestSecond } from '../support/rate.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const wait = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

/** A clock whose timers fire late by each of these amounts in turn. */
function lateClock(lateness: number[]) {
  let timers = 0;
  return { now: () => Date.now(), sleep: (ms: number) => wait(Math.ceil(ms) + lateness[timers++ % lateness.length]) };
}

it('never lets two workers exceed the cap in any one second, across cold starts and late timers', async () => {
  const invocations = fc.array(
    fc.record({ requests: fc.integer({ min: 0, max: 60 }), gap: fc.nat(1500), cold: fc.boolean() }),
    { maxLength: 5 },
  );
  await fc.assert(
    fc.asyncProperty(
      fc.integer({ min: 2, max: 120 }),
      fc.tuple(invocations, invocations),
      fc.array(fc.nat(40), { minLength: 1 }),
      async (cap, workers, lateness) => {
        const starts: number[] = [];
        const work = workers.map(async (list) => {
          let pacer = new Pacer(cap, lateClock(lateness));
          for (const { requests, gap, cold } of list) {
            if (cold) pacer = new Pacer(cap, lateClock(lateness));
            pacer.begin();
            await Promise.all(
              Array.from({ length: requests }, () => pacer.run(() => (starts.push(Date.now()), wait(50)))),
            );
            await pacer.finish();
            if (gap % 2) await wait(gap);
          }
        });
        await vi.runAllTimersAsync();
        await Promise.all(work);
        expect(busiestSecond(starts)).toBeLessThanOrEqual(cap);
      },
    ),
    { numRuns: 60 },
  );
});

async function arrivalsOf(delayOf: (index: number) => number, answerMs: number) {
  const pacer = new Pacer(80, lateClock([1, 2]));
  const arrivals: number[] = [];
  const request = (index: number) => wait(delayOf(index)).then(() => (arrivals.push(Date.now()), wait(answerMs)));
  const work = Promise.all(Array.from({ length: 200 }, (_, index) => pacer.run(() => request(index))));
  await vi.runAllTimersAsync();
  await work;
  return arrivals;
}

it('keeps arrivals within its share when the first requests are held up and arrive together', async () => {
  expect(busiestSecond(await arrivalsOf((index) => Math.max(0, 400 - index * 26), 50))).toBeLessThanOrEqual(40);
});

it('overlaps slow requests, and so uses 95% of its share', async () => {
  const arrivals = await arrivalsOf(() => 0, 400);
  expect((199 * 1000) / (arrivals.at(-1) - arrivals[0])).toBeCloseTo(38, 0);
});

it('loses none of its share to the ledger reads that start each invocation', async () => {
  const pacer = new Pacer(10, lateClock([0]));
  const start = Date.now();
  const work = (async () => {
    for (let invocation = 0; invocation < 100; invocation++) {
      pacer.begin();
      await wait(40);
      await pacer.run(() => wait(20));
      await pacer.finish();
    }
  })();
  await vi.runAllTimersAsync();
  await work;
  expect(100_000 / (Date.now() - start)).toBeCloseTo(4.75, 1);
});
