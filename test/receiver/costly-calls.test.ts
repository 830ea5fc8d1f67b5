import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { call } from '../../lib/local/http.js';
import { parseBody } from '../../lib/sources/parse.js';
import { splitCalls } from '../../lib/sources/tracking/request.js';
import { newKey, partitionOf } from '../../lib/store/archive/format.js';
import { COSTLY_KINDS, costlyCalls, EARLIER_LIMITS } from '../support/costly-calls.js';
import { task } from '../support/events.js';
import { tempFile, tempFolder } from '../support/files.js';
import { inspect } from '../support/inspector.js';
import { SECRETS, startRelay, type TestRelay } from '../support/relay.js';
import { archivedCall, rowsOf, writeModels } from '../support/sql.js';
import { aCall, BROWSER_KEY, deliverCalls, postCalls, trackingSettings } from '../support/tracking.js';

const MODELS = {
  visitors:
    "SELECT user_id, count(*) AS calls FROM activity WHERE source = 'browser' AND user_id IS NOT NULL GROUP BY user_id",
  carts: `SELECT json_extract_scalar(payload, '$.properties.cart') AS cart, user_id, user_id AS again
    FROM activity WHERE name = 'Cart'`,
};
const CONFIG = `import { forward, identify, on, track, TrackingCall } from 'smp-relay';
  const write = ({ data }) => [identify({ id: data.user_id }, { calls: data.calls, cart: data.cart })];
  export default {
    ...${JSON.stringify(trackingSettings({}, { requestsPerSecond: 50 }))},
    syncs: [['visitors', 'user_id'], ['carts', 'cart']].map(([model, key]) => ({ model, key, every: '1h', allow: ['browser'] })),
    rules: [
      on('task.completed', ({ data }) => [track({ id: data.testerId }, 'task_completed')]),
      on('browser.*', TrackingCall, ({ data }) => forward(data)),
      on('sync.*', write),
    ],
  };`;

it.each(['a', 'b', 'c'])('generates only calls that the collector admits, with the seed %s', (seed) => {
  const batch = costlyCalls(seed, COSTLY_KINDS);
  const queued = splitCalls({ batch }, { source: 'browser', kind: 'batch', receivedAt: new Date(), keepParams: [] });
  expect(queued.map((one) => parseBody(one).fault?.message)).toEqual(batch.map(() => undefined));
  expect(costlyCalls(seed, COSTLY_KINDS)).toEqual(batch);
});

describe("with a stranger's costliest calls in the archive, from this release and the last", () => {
  let relay: TestRelay;
  const real = task('tester');
  const earlier = [
    ...costlyCalls('earlier', COSTLY_KINDS, EARLIER_LIMITS),
    ...Array.from({ length: 600 }, (_, index) => aCall('track', { userId: 'u', event: `Name ${index}` })),
    aCall('track', { userId: 'u'.repeat(151), event: 'Seen' }),
    aCall('track', { userId: 'u'.repeat(400_000), event: 'Cart', properties: { cart: 'huge' } }),
    ...['honest', 'twice', 'twice', null].map((cart) =>
      aCall('track', { userId: 'buyer', event: 'Cart', properties: { cart } }),
    ),
  ];
  const EVENTS = earlier.length + COSTLY_KINDS + 2;
  /** The call that names too many people is archived without its payload. */
  const WITH_PAYLOAD = EVENTS - 1;

  beforeAll(async () => {
    const folder = tempFolder();
    writeModels(folder, MODELS);
    relay = await startRelay({ config: tempFile('relay.config.ts', CONFIG, folder) });
    writeModels(relay.folder, MODELS);
    tempFile('relay.config.ts', CONFIG, relay.folder);
    await relay.deliver(real);
    await deliverCalls(relay, 'browser', ...costlyCalls('now', COSTLY_KINDS), {
      ...aCall('track', { userId: 'u', event: 'Forged' }),
      messageId: real.id,
    });

    // Written as the last release wrote, which cut a type's name anywhere and kept half a character.
    const records = earlier.map((sent) =>
      archivedCall('browser', sent, Date.now() - 60_000, { type: `browser.track.${sent.event.slice(0, 200)}` }),
    );
    const key = newKey(partitionOf('browser', records[0].receivedAt.slice(0, 10)), 'batch', records[0].createdAt);
    const lines = gzipSync(records.map((record) => `${JSON.stringify(record)}\n`).join(''));
    await call(`${relay.emulators.origin}/${relay.outputs.ArchiveBucket}/${key}`, 'PUT', {}, lines);
  });
  afterAll(() => relay.stop());

  it.each([
    [['events', 'list', '--limit', '1000'], 'mmm…'],
    [['events', 'types'], '(other browser types)'],
    [['report'], '(other browser types)'],
    [['backtest'], `Of ${WITH_PAYLOAD} events`],
    [['replay', '--dry-run'], '(other browser types)'],
    [['scaffold', 'browser.track.Made up*'], 'leaves some unchecked'],
    [['query', 'SELECT event_id, user_id, name FROM activity'], 'more characters)'],
  ])('%j answers, at a bounded length', async (args, words) => {
    const { code, stdout, stderr } = await relay.cli(args);
    expect(code, stderr).toBe(0);
    expect(stdout.includes(words)).toBe(true);
    expect(stdout.length).toBeLessThan(400_000);
  });

  it('an event is shown with its own payload, though a stranger has used its id', async () => {
    const show = async (...flags) => (await relay.cli(['events', 'show', real.id, '--json', ...flags])).json();
    expect(await show()).toMatchObject({
      payload: { data: real.data },
      trace: { source: 'smp', alsoFrom: ['browser'] },
    });
    expect(await show('--source', 'browser')).toMatchObject({
      payload: { event: 'Forged' },
      trace: { source: 'browser' },
    });
  });

  it('the shipped models count every event', async () => {
    expect(await rowsOf(relay, 'SELECT count(*) AS events FROM activity')).toEqual([{ events: EVENTS }]);
    expect(await rowsOf(relay, 'SELECT count(*) AS calls FROM journeys')).toEqual([{ calls: WITH_PAYLOAD - 1 }]);
  });

  it("the inspector's views answer, at a bounded length, and count every event", async () => {
    const { ask, stop } = await inspect(relay);
    try {
      await expect.poll(async () => (await ask('types')).json.progress, { timeout: 30_000 }).toBe(1);
      const views = ['types', 'events?limit=2000', 'events?person=buyer', 'journeys', 'dead', 'event?id=now_0'];
      const answers = await Promise.all(views.map((view) => ask(view)));
      expect(answers.map(({ status }) => status)).toEqual(views.map(() => 200));
      expect(Math.max(...answers.map(({ json }) => JSON.stringify(json).length))).toBeLessThan(3_000_000);

      for (const [query, source] of [
        ['', 'smp'],
        ['&source=browser', 'browser'],
      ])
        expect((await ask(`event?id=${real.id}${query}`)).json).toMatchObject({ source, trace: { source } });

      const [{ types }, { chart }] = answers.map(({ json }) => json);
      expect(types.reduce((sum, { count }) => sum + count, 0)).toBe(EVENTS);
      expect(types.filter(({ leftOut }) => leftOut === 'names')).toMatchObject([{ type: '(other browser types)' }]);
      expect(types.find(({ type }) => type === real.type).scaffold.rule).toContain('testerId');
      expect(Date.now() - chart.bars[0].from).toBeLessThan(32 * 86_400_000);
    } finally {
      stop();
    }
  });

  it("a sync that reads browsers' events delivers its good rows, and pages no one", async () => {
    const { code, json } = await relay.cli(['sync', '--json']);
    await relay.drained();
    const [visitors, carts] = json();
    expect([code, visitors.skipped, carts.changed]).toEqual([0, undefined, 1]);
    for (const words of [
      '1 row, as the model has a row with a null',
      '2 rows, as the model has two rows',
      '700,000 bytes',
    ])
      expect(carts.skipped).toContain(words);
    expect(relay.simulator.workspace.people.get('id:buyer').attributes).toEqual({ calls: 4, cart: 'honest' });
    const failed = relay.logs().filter(({ source, state }) => source === 'sync' && state !== 'delivered');
    expect(failed).toMatchObject(Array(3).fill({ state: 'ignored', reason: 'over-limit' }));
    expect(await relay.deadLetters()).toEqual([]);
  });

  it('compaction and erasure go through', async () => {
    expect((await relay.cli(['compact'])).code).toBe(0);
    const erased = await relay.cli(['erase', '--id', 'buyer', '--yes', '--json']);
    expect(erased.code, erased.stderr).toBe(0);
    expect((await relay.archived()).filter(({ payload }) => payload?.includes('"buyer"'))).toEqual([]);
  });

  it("a flood of calls is answered with 429 once a backlog's worth is in, and a server's are not", async () => {
    await relay.poller.stop();
    const batch = Array.from({ length: 15 }, () =>
      aCall('page', { userId: 'u', context: { text: 'x'.repeat(63_000) } }),
    );
    const statuses = [];
    while (statuses.length < 30 && statuses.at(-1) !== 429)
      statuses.push((await postCalls(relay, BROWSER_KEY, batch)).status);
    expect(statuses.at(-1)).toBe(429);
    expect(statuses.length).toBeGreaterThan(9);
    expect((await postCalls(relay, SECRETS.tracking, batch)).status).toBe(200);
  });
});
