import { gunzipSync } from 'node:zlib';
import { call } from '../../lib/local/http.js';
import { afterAll, afterEach, beforeAll, expect, it } from 'vitest';
import { listEvents } from '../../lib/operator/archive/events.js';
import { planReplay } from '../../lib/operator/archive/replay.js';
import { replayDead } from '../../lib/operator/dlq/change.js';
import { syncNow } from '../../lib/operator/sql/sync-now.js';
import { readSyncs } from '../../lib/store/ledger/sync-runs.js';
import { enqueue } from '../../lib/store/queue/queue.js';
import { archived, emptyArchive, putAsVersion1 } from '../support/archive.js';
import { at, event } from '../support/events.js';
import { tempFile, tempFolder } from '../support/files.js';
import { startRelay, type TestRelay } from '../support/relay.js';
import { once } from '../support/shared-relay.js';
import { rowsOf, writeModels } from '../support/sql.js';
import { aCall, deliverCalls, trackingSettings } from '../support/tracking.js';

/** Each tester's latest `plan` event. */
const PLANS = `SELECT user_id, min(occurred_at) AS first_at,
    max_by(json_extract_scalar(payload, '$.data.plan'), occurred_at) AS plan,
    max(json_extract_scalar(payload, '$.data.email')) AS email
  FROM activity WHERE type = 'plan' GROUP BY user_id`;
const MODELS = {
  plans: PLANS,
  mail: PLANS,
  unasked: PLANS,
  sources: 'SELECT DISTINCT source FROM events',
  repeated: "SELECT 'secret' AS k UNION ALL SELECT 'secret' UNION ALL SELECT 'other'",
  keyless: "SELECT 'a' AS k UNION ALL SELECT NULL",
  broken: 'SELECT colour AS k FROM activity',
};
const CONFIG = `import { identify, on, sendEmail, track } from 'smp-relay';
  const every = '1h';
  const mail = ({ data }) => (data.email ?? data.user_id + '@example.com').split(' ').map((to) => sendEmail({ id: data.user_id }, { template: 1, to: to === 'profile' ? undefined : to }));
  export default {
    ...${JSON.stringify(trackingSettings())},
    syncs: [
      { model: 'plans', key: ['user_id'], time: 'first_at', every },
      { model: 'mail', key: 'user_id', every, allow: ['messages'] },
      { model: 'unasked', key: 'user_id', every },
      { model: 'sources', key: 'source', every },
      ...['repeated', 'keyless', 'broken'].map((model) => ({ model, key: 'k', every })),
    ],
    rules: [
      on('sync.plans', ({ data: { user_id: id, plan, email } }) => [identify({ id }, { plan, email: email ?? undefined }), track({ id }, 'planned')]),
      on('sync.mail', mail),
      on('sync.unasked', mail),
    ],
  };`;

let relay: TestRelay;
beforeAll(async () => {
  const folder = tempFolder();
  writeModels(folder, MODELS);
  relay = await startRelay({ config: tempFile('relay.config.ts', CONFIG, folder) });
  writeModels(relay.folder, MODELS);
});
afterEach(() => relay.reset().then(() => emptyArchive(relay)));
afterAll(() => relay.stop());

const setPlan = (userId: string, plan: string, rest = {}) => relay.deliver(event('plan', { userId, plan, ...rest }));
const planOf = (id: string) => relay.simulator.workspace.people.get(`id:${id}`)?.attributes.plan;
const synced = () => relay.logs().filter(({ source }) => source === 'sync');
async function sync(model = 'plans', options = {}) {
  const [outcome] = await syncNow(relay.stores, model, options);
  await relay.drained();
  return outcome;
}

/** Kills the scheduler once SQS has its rows, and lets its lease run out. */
async function syncAndCrash() {
  const isQueueing = ({ operation }) => operation === 'SendMessageBatch';
  relay.awsEndpoint.intercept = once(async (_call, forward) => {
    await forward();
    await Promise.all(Array.from(relay.scheduler.busy, (execution) => execution.kill()));
  }, isQueueing);
  expect((await sync()).error).toContain('crashed');
  await relay.dynamo('DeleteItem', { Key: { key: { S: 'lease#sync#plans' } } });
}

it('queues only what is new or changed, follows a row from A to B to A, and records its activity once', async () => {
  const first = at(600, event('plan', { userId: 'ada', plan: 'A' }));
  await relay.deliver(first, event('plan', { userId: 'bo', plan: 'A' }));
  expect((await relay.cli(['sync', 'plans', '--dry-run', '--json'])).json()).toEqual([
    { model: 'plans', rows: 2, changed: 2 },
  ]);
  expect([planOf('ada'), (await sync()).changed, (await sync()).changed]).toEqual([undefined, 2, 0]);
  for (const plan of ['B', 'A']) {
    await setPlan('ada', plan);
    expect([(await sync()).changed, planOf('ada')]).toEqual([1, plan]);
  }
  expect((await sync('plans', { full: true })).changed).toBe(2);
  // Two runs in one second give Customer.io no way to order them, so the second row may wait for the first.
  const endings = synced().filter(({ reason }) => reason !== 'waiting-for-order');
  expect(endings.map(({ state }) => state)).toEqual(Array(6).fill('delivered'));
  expect(relay.activityOf('ada')).toMatchObject([{ timestamp: Math.floor(Date.parse(first.createdAt) / 1000) }]);
  expect((await relay.archived()).filter(({ source }) => source === 'sync')).toHaveLength(6);
  const stored = await call(
    `${relay.emulators.origin}/${relay.outputs.ArchiveBucket}/syncs/plans.txt.gz`,
    'GET',
    {},
    '',
  );
  expect(gunzipSync(stored.body).toString().trim().split('\n').slice(1)).toEqual(
    Array(2).fill(expect.stringMatching(/^[0-9a-f]{32} [0-9a-f]{32}$/)),
  );
});

it('repeats a run that was killed between queueing and remembering, under the same ids', async () => {
  await setPlan('cy', 'A');
  await syncAndCrash();
  expect([(await sync()).changed, (await sync()).changed]).toEqual([1, 0]);
  expect(synced()).toMatchObject([{ state: 'delivered' }, { state: 'duplicate', eventId: synced()[0].eventId }]);

  await setPlan('cy', 'B');
  await syncAndCrash();
  expect(planOf('cy')).toBe('B');
  await setPlan('cy', 'A');
  expect([(await sync()).changed, planOf('cy')]).toEqual([1, 'A']);
});

it('runs one at a time', async () => {
  await setPlan('di', 'A');
  expect((await Promise.all([sync(), sync()])).map(({ changed }) => changed).sort()).toEqual([0, 1]);
  expect(synced()).toHaveLength(1);
});

it('sends a message once for each key, and only if allowed to', async () => {
  await setPlan('ed', 'A');
  await sync('unasked');
  expect([synced()[0], relay.sentTo('ed@example.com')]).toMatchObject([{ state: 'dead', reason: 'not-allowed' }, []]);
  await sync('mail');
  await setPlan('ed', 'B');
  expect([(await sync('mail')).changed, relay.sentTo('ed@example.com').length]).toEqual([1, 1]);
});

it("sends one person's message to each of two addresses, and not again when those change", async () => {
  await setPlan('eve', 'A', { email: 'eve@a.example boss@a.example' });
  await sync('mail');
  await setPlan('eve', 'A', { email: 'eve@b.example boss@b.example' });
  expect((await sync('mail')).changed).toBe(1);
  const addresses = relay.simulator.messages
    .filter(({ body }) => body.identifiers.id === 'eve')
    .map(({ body }) => body.to);
  expect(addresses).toEqual(['eve@a.example', 'boss@a.example']);
});

it('mails only the new address when one is added before another', async () => {
  for (const email of ['ivy@a.example', 'vp@i.example ivy@a.example']) {
    await setPlan('ivy', 'A', { email });
    await sync('mail');
  }
  const sent = relay.simulator.messages.filter(({ body }) => body.identifiers.id === 'ivy');
  expect(sent.map(({ body }) => body.to)).toEqual(['ivy@a.example', 'vp@i.example']);
});

it('does not mail again when the address is taken out, and the profile has to supply it', async () => {
  for (const email of ['jo@a.example', 'profile']) {
    await setPlan('jo', 'A', { email });
    await sync('mail');
  }
  expect(relay.simulator.messages.filter(({ body }) => body.identifiers.id === 'jo')).toHaveLength(1);
});

it('does not mail a row that was queued before its sync was allowed to, unless a person replays it', async () => {
  const row = { ...event('sync.mail', { user_id: 'kit' }), allow: [] };
  await enqueue(relay.stores.queue, { source: 'sync', receivedAt: new Date(), body: Buffer.from(JSON.stringify(row)) });
  await relay.drained();
  expect([relay.last(row).reason, relay.sentTo('kit@example.com')]).toEqual(['not-allowed', []]);
  await replayDead(relay.stores, {});
  await relay.drained();
  expect(relay.sentTo('kit@example.com')).toHaveLength(1);
});

it('leaves a refused row dead, and its replay cannot undo a later run', async () => {
  relay.simulator.refuses = ({ attributes }) => attributes?.plan === 'bad';
  await setPlan('fi', 'bad');
  expect([(await sync()).changed, (await sync()).changed]).toEqual([1, 0]);
  expect(await relay.deadLetters()).toMatchObject([{ reason: 'refused' }]);
  await setPlan('fi', 'good');
  await sync();
  relay.simulator.refuses = undefined;
  await relay.cli(['dlq', 'replay', '--yes']);
  await relay.drained();
  expect([planOf('fi'), await relay.deadLetters()]).toEqual(['good', []]);
});

it('archives and lists its rows, keeps them out of SQL, replays them only by name, and skips the erased', async () => {
  const sent = event('plan', { userId: 'gus', plan: 'private', email: 'gus@example.com' });
  await relay.deliver(sent);
  await sync();
  expect(await listEvents(relay.stores, { limit: 9 })).toMatchObject([
    { type: 'sync.plans', state: 'delivered', payload: { data: { user_id: 'gus', plan: 'private' } } },
    { type: 'plan' },
  ]);
  expect(await rowsOf(relay, 'SELECT source FROM events')).toEqual([{ source: 'smp' }]);
  const replayed = async (filters) => (await planReplay(relay.stores, filters)).counts.byType;
  expect(await Promise.all([{}, { source: ['sync'] }, { type: ['sync.*'] }].map(replayed))).toEqual([
    { plan: 1 },
    { 'sync.plans': 1 },
    { 'sync.plans': 1 },
  ]);

  const { requested } = (await relay.cli(['erase', '--email', 'gus@example.com', '--yes', '--json'])).json();
  expect([requested.map(({ value }) => value), await relay.archived()]).toEqual([['gus@example.com', 'gus'], []]);
  // As if the row came from another of the user's tables.
  await putAsVersion1(relay, archived({ ...sent, data: { userId: 'gus', plan: 'back' } }));
  await sync();
  expect([synced().at(-1).reason, planOf('gus')]).toEqual(['suppressed', undefined]);
});

it("hides browsers' events from its models", async () => {
  await deliverCalls(relay, 'browser', aCall('page', { userId: 'forged' }));
  await setPlan('hal', 'A');
  expect([(await sync('sources')).rows, (await rowsOf(relay, 'sources')).length]).toEqual([1, 2]);
});

it('fails a run before anything is queued, and shows that in status, doctor and a metric', async () => {
  const errors = await Promise.all(['repeated', 'keyless', 'broken'].map(async (model) => (await sync(model)).error));
  expect(errors).toEqual([
    'models/repeated.sql has two rows with the same k, at the key ["secret"].',
    expect.stringContaining('has a row with a null in k'),
    expect.stringMatching(/^models\/broken.sql failed: .*"colour"/),
  ]);
  expect(synced()).toEqual([]);
  expect(JSON.stringify([relay.lines, await relay.ledgerItems()])).not.toContain('secret');

  const { syncs } = (await relay.cli(['status', '--json'])).json();
  expect(syncs.map(({ state }) => state)).toEqual([...Array(4).fill('ok'), ...Array(3).fill('failed')]);
  await relay.scheduler.invoke({});
  await expect.poll(() => relay.logs().at(-1).SyncsInTrouble).toBe(3);
  expect(await readSyncs(relay.stores.table, syncs.slice(0, 1), Date.now() + 3.1 * 3_600_000)).toMatchObject([
    { state: 'late' },
  ]);
  const { checks } = (await relay.cli(['doctor', '--json'])).json();
  expect(checks.find(({ name }) => name === 'Models')).toMatchObject({
    status: 'failed',
    detail: expect.stringMatching(/^models\/broken.sql failed/),
  });
});
