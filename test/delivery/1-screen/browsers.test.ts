import { forward, on } from 'smp-relay';
import { expect, it, onTestFinished, vi } from 'vitest';
import { affordable } from '../../../lib/delivery/1-screen/browsers.js';
import { plan } from '../../../lib/delivery/2-plan/apply-rules.js';
import { createBudget } from '../../../lib/delivery/budget.js';
import { toJob } from '../../../lib/delivery/job.js';
import { checkConfig } from '../../../lib/rules/check-config.js';
import { encodeEnvelope } from '../../../lib/store/queue/envelope.js';
import { createHasher } from '../../../lib/values/hashes.js';
import { costlyCalls } from '../../support/costly-calls.js';
import { aCall } from '../../support/tracking.js';

const config = checkConfig({ rules: [] });
const jobOf = (call, sentAt = Date.now()) => {
  const body = encodeEnvelope({ source: 'browser', receivedAt: new Date(), body: Buffer.from(JSON.stringify(call)) });
  return toJob({ messageId: '', receipt: '', body, sentAt, attributes: {} }, 1);
};
const ordinary = (length: number) =>
  Array.from({ length }, () =>
    jobOf(aCall('page', { userId: 'u', name: 'Home', context: { words: Array(60).fill('twenty or so letters') } })),
  );

it('takes a whole batch of ordinary calls, however large the batch', () => {
  expect(affordable(ordinary(1000), config)).toHaveLength(1000);
});

it('takes ordinary calls before costly ones, and hands back the costly ones that there is no room for', () => {
  const [costly, cheap] = [costlyCalls('batch', 91).map((call) => jobOf(call)), ordinary(100)];
  const taken = affordable([...costly, ...cheap], config);
  expect(cheap.every((job) => taken.includes(job))).toBe(true);
  const left = costly.filter((job) => !taken.includes(job));
  expect(left.length).toBeGreaterThan(10);
  expect(new Set(left.map(({ outcome }) => `${outcome.state} ${outcome.reason}`))).toEqual(
    new Set(['retrying out-of-time']),
  );
});

it('counts the people that a short call names, and never hands back a call that has expired', () => {
  const crowd = aCall('page', { context: { userId: Array.from({ length: 100 }, (_, index) => index) } });
  const jobs = Array.from({ length: 500 }, (_, index) => jobOf(crowd, index === 499 ? 0 : undefined));
  const [longer] = ordinary(1);
  const taken = affordable([...jobs, longer], config);
  expect(taken.length).toBeLessThan(20);
  expect([taken[0], taken.at(-1)]).toEqual([longer, jobs[499]]);
});

it("starts no more of browsers' rules once they have had their time", async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const slow = on('browser.*', ({ data }) => (vi.setSystemTime(Date.now() + 150), forward(data)));
  const jobs = ordinary(5);
  await plan({
    ...config,
    rules: [slow],
    jobs,
    hash: createHasher('k'),
    budget: createBudget(60_000),
    ruleSecrets: async () => new Map(),
  });
  expect(jobs.map(({ outcome }) => outcome?.reason)).toEqual([
    undefined,
    undefined,
    undefined,
    'out-of-time',
    'out-of-time',
  ]);
});
