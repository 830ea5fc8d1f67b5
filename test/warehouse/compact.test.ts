import { dirname } from 'node:path';
import { beforeEach, expect, it, vi } from 'vitest';
import { compactNow } from '../../lib/operator/archive/compact-now.js';
import { listEvents } from '../../lib/operator/archive/events.js';
import { followArchive } from '../../lib/operator/archive/follow.js';
import { planReplay } from '../../lib/operator/archive/replay.js';
import { erasePeople } from '../../lib/operator/erase/erase.js';
import { limit } from '../../lib/operator/connection.js';
import { withLease } from '../../lib/store/ledger/lease.js';
import { DAY_MS, isoDay } from '../../lib/values/dates.js';
import { compact } from '../../lib/warehouse/compact.js';
import { archived, emptyArchive, putAsVersion1 } from '../support/archive.js';
import { event, task } from '../support/events.js';
import { once, useRelay } from '../support/shared-relay.js';

const relay = useRelay();
beforeEach(() => emptyArchive(relay));

const keys = async () => (await relay.stores.archive.listAll()).map(({ key }) => key);
const idsIn = async () => (await relay.archived()).map(({ eventId }) => eventId).sort();
const fromScheduler = ({ principal }) => principal.includes('Scheduler');
const endLease = () => relay.stores.table.update('lease#archive', { set: { until: 0 } });

/** Writes this many events to the archive, each in an object of its own. */
async function archiveEvents(amount: number, options = {}) {
  const events = Array.from({ length: amount }, () => task());
  for (const sent of events) await putAsVersion1(relay, archived(sent, options));
  return events;
}

/** Holds up the first call that matches, until `release`. */
function holdUp(matches) {
  const gate = { reached: false, release: () => {} };
  const open = new Promise((resolve) => (gate.release = resolve));
  relay.awsEndpoint.intercept = once((_, forward) => ((gate.reached = true), open.then(() => forward())), matches);
  return gate;
}

it('merges each partition in place under its own grants, changes no record, and removes the days past retention', async () => {
  await Promise.all([
    archiveEvents(3),
    archiveEvents(2, { daysAgo: 90 }),
    archiveEvents(2, { source: 'customerio' }),
    archiveEvents(2, { daysAgo: 91 }),
  ]);
  const lines = async () =>
    (await relay.archived()).map((record) => JSON.stringify({ ...record, key: dirname(record.key) })).sort();
  const [before, oldKeys] = [await lines(), await keys()];
  expect((await relay.cli(['compact', '--dry-run', '--json'])).json()).toMatchObject({ merged: 7, expired: 2 });
  await relay.scheduler.invoke({});

  const merged = await keys();
  expect([merged.length, await lines()]).toEqual([
    3,
    before.filter((line) => !line.includes(isoDay(Date.now() - 91 * DAY_MS) + '"')),
  ]);
  for (const key of merged) expect(oldKeys.filter((old) => dirname(old) === dirname(key) && old > key)).toEqual([]);
  expect((await relay.cli(['compact', '--json'])).json()).toMatchObject({ merged: 0, written: 0 });
});

it('leaves alone an object that it has filled, and names one that it cannot read', async () => {
  for (let index = 0; index < 10; index++)
    await putAsVersion1(relay, archived(event('big', { text: 'x'.repeat(600_000) })));
  const junk = `events/source=smp/day=${isoDay(Date.now())}/junk.jsonl.gz`;
  await relay.stores.archive.put(junk, ['not JSON'], limit);
  expect(await compactNow(relay.stores, {})).toMatchObject({ merged: 10, written: 2, unreadable: [junk] });
  await expect(relay.scheduler.invoke({})).rejects.toThrow('UnreadableObject');
  await relay.stores.archive.remove([junk]);
  expect([(await compactNow(relay.stores, {})).merged, (await idsIn()).length]).toEqual([0, 10]);
});

it('loses nothing when it is killed before or after any of its calls', { timeout: 120_000 }, async () => {
  let [step, killed] = [0, true];
  for (; killed; step++) {
    await emptyArchive(relay);
    const ids = (await archiveEvents(2)).map(({ id }) => id).sort();
    let calls = 0;
    relay.awsEndpoint.intercept = async (call, forward) => {
      if (!fromScheduler(call) || calls++ !== Math.floor(step / 2)) return forward();
      if (step % 2) await forward();
      await Promise.all(Array.from(relay.scheduler.busy, (execution) => execution.kill()));
    };
    killed = await relay.scheduler.invoke({}).then(
      () => false,
      () => true,
    );
    expect((await listEvents(relay.stores, { limit: 10 })).map(({ eventId }) => eventId).sort()).toEqual(ids);
    await endLease();
    await compactNow(relay.stores, {});
    expect([(await keys()).length, await idsIn()]).toEqual([1, ids]);
  }
  expect(step).toBeGreaterThan(12);
});

it('makes an erasure wait, so that a record which it had already read does not come back', async () => {
  const [leaver, stays] = await archiveEvents(2);
  const gate = holdUp((call) => fromScheduler(call) && call.operation === 'PutObject');
  const compacting = relay.scheduler.invoke({});
  await expect.poll(() => gate.reached).toBe(true);
  const { output, done } = relay.startCli(['erase', '--id', leaver.data.testerId, '--yes']);
  await expect.poll(() => output.stderr).toContain('Waiting for a compaction');
  gate.release();
  await Promise.all([compacting, done]);
  expect(await idsIn()).toEqual([stays.id]);
});

it('waits for an erasure, and brings nothing back if it stalls until one has taken its lease', async () => {
  const [leaver, stays] = await archiveEvents(2);
  const erasing = () => erasePeople(relay.stores, [{ kind: 'id', value: leaver.data.testerId }], { wait: 0 });
  await withLease(relay.stores.table, 'archive', {}, async () => {
    expect(await compact(relay.stores, { retentionDays: 90, until: Date.now() + 300 })).toMatchObject({
      merged: 0,
      finished: false,
    });
  });

  const gate = holdUp(({ operation }) => operation === 'PutObject');
  const stalled = compactNow(relay.stores, {}).catch((error) => error.name);
  await expect.poll(() => gate.reached).toBe(true);
  vi.setSystemTime(Date.now() + 60_000);
  await erasing();
  gate.release();
  expect(await stalled.finally(() => vi.useRealTimers())).toBe('LeaseLost');
  expect(await idsIn()).toEqual([stays.id]);
});

it('lets a replay that has listed the small objects find their records in the merged object', async () => {
  const events = await archiveEvents(3);
  const { run } = await planReplay(relay.stores, {});
  relay.awsEndpoint.intercept = once(
    async (_, forward) => {
      const listing = await forward();
      await relay.scheduler.invoke({});
      return listing;
    },
    ({ operation }) => operation === 'ListBucket',
  );
  await run();
  await relay.drained();
  expect([
    (await keys()).filter((key) => !key.includes('.batch.')).length,
    events.map(({ id }) => relay.outcomes(id).length),
  ]).toEqual([1, [1, 1, 1]]);
});

it('keeps what the consumer writes meanwhile, and a follower sees it once', async () => {
  const events = await archiveEvents(2);
  const next = await followArchive(relay.stores);
  const gate = holdUp((call) => fromScheduler(call) && call.operation === 'PutObject');
  const compacting = relay.scheduler.invoke({});
  await expect.poll(() => gate.reached).toBe(true);
  const meanwhile = task();
  await relay.deliver(meanwhile);
  gate.release();
  await compacting;
  await compactNow(relay.stores, {});
  expect(await idsIn()).toEqual([...events, meanwhile].map(({ id }) => id).sort());
  expect([(await next()).map(({ eventId }) => eventId), await next()]).toEqual([[meanwhile.id], []]);
});
