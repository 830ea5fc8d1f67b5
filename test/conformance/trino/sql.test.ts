// One file, so that one Trino serves every test.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import pMap from 'p-map';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { commonestJourneys } from '../../../lib/operator/sql/query.js';
import { loadModels } from '../../../lib/stack/bundling/load-models.js';
import { isoDay } from '../../../lib/values/dates.js';
import { emptyArchive } from '../../support/archive.js';
import { blocksOf, PAGES } from '../../support/docs.js';
import { at, emailReport, event, task } from '../../support/events.js';
import { ROOT, tempFile, tempFolder } from '../../support/files.js';
import { startRelay, type TestRelay } from '../../support/relay.js';
import { postAs, SENDER_SECRETS, SENDERS } from '../../support/senders.js';
import { rowsOf, writeModels } from '../../support/sql.js';
import { aCall, deliverCalls, trackingSettings } from '../../support/tracking.js';
import { MODEL_SETTINGS, testAthenasAnswers, testShippedModels } from '../../warehouse/on-any-engine.js';
import { athenaOn, createGlueTable } from './athena.js';
import { startTrino, type Trino } from './trino.js';

const read = (path: string) => readFileSync(new URL(path, import.meta.url), 'utf8');
const queriesIn = (file: string) => read(file).match(/^(SELECT|WITH) .*/gm);

const SHIPPED = Object.keys(loadModels(join(ROOT, 'test/relay.config.ts')));
const MODELS = { orders: read('orders.sql'), tester_stats: read('../../../samples/sync/models/tester_stats.sql') };
const CONFIG = `import { identify, on } from 'smp-relay';
  import { rules } from ${JSON.stringify(join(ROOT, 'test/support/rules.ts'))};
  export default {
    ...${JSON.stringify({ ...trackingSettings(), ...MODEL_SETTINGS, senders: SENDERS })},
    syncs: [{ model: 'tester_stats', key: 'user_id', every: '1h' }],
    rules: [...rules, on('sync.tester_stats', ({ data }) => [identify({ id: data.user_id }, { tasks: data.tasks })])],
  };`;

const relay = {} as TestRelay;
let trino: Trino;
let toTrino;

beforeAll(async () => {
  const [starting, folder] = [startTrino(), tempFolder()];
  let template;
  writeModels(folder, MODELS);
  const config = tempFile('relay.config.ts', CONFIG, folder);
  Object.assign(
    relay,
    await startRelay({ config, secrets: SENDER_SECRETS, editTemplate: (synthesized) => (template = synthesized) }),
  );
  writeModels(relay.folder, MODELS);
  trino = await starting;
  await createGlueTable(trino, template);
  toTrino = athenaOn(trino, relay);
});
beforeEach(() => void (relay.awsEndpoint.intercept = toTrino));
afterAll(() => (trino?.stop(), relay.stop?.()));

/** Does the same work on Trino and then on local mode's engine. */
async function onBoth<Result>(work: () => Promise<Result>) {
  relay.awsEndpoint.intercept = toTrino;
  const onTrino = await work();
  relay.awsEndpoint.intercept = undefined;
  return { onTrino, local: await work() };
}

/** Has the relay archive events from SMP, reports, a sender, a server and a browser, one of them dead and one replayed. */
async function fillArchive() {
  await emptyArchive(relay);
  const secondsAgo = (seconds: number) => new Date(Date.now() - seconds * 1000).toISOString();
  const page = (path: string, seconds: number, ids: object) =>
    aCall('page', { ...ids, timestamp: secondsAgo(seconds), properties: { path } });
  const replayed = task('ada');
  expect(await postAs(relay, 'shop', { actions: [] }, { type: 'orders/create' })).toBe(200);
  await relay.deliver(replayed, task('ada'), at(20 * 86_400, task('bo')), event('unknown', { note: '山田 😀 "\n' }));
  await relay.deliver(task('ada'), event('task.completed', {}), emailReport('opened', { identifiers: { id: 'ada' } }));
  await deliverCalls(
    relay,
    'browser',
    page('/', 7200, { anonymousId: 'a' }),
    page('/pricing', 60, { anonymousId: 'a' }),
    page('/pricing', 50, { anonymousId: 'b' }),
  );
  await deliverCalls(relay, 'server', aCall('track', { anonymousId: 'a', userId: 'ada', event: 'Order Completed' }));
  await deliverCalls(relay, 'server', aCall('alias', { userId: 'ada', previousId: 'ada-at-first' }));
  expect(await relay.cli(['replay', '--id', replayed.id, '--yes'])).toMatchObject({ code: 0 });
  await relay.drained();
}

describe('the tests that local mode also runs', () => {
  beforeEach(() => emptyArchive(relay));
  testShippedModels(relay);
  testAthenasAnswers(relay);
});

describe('the commands, over an archive that the relay wrote', () => {
  beforeAll(fillArchive);
  const inAnyOrder = (rows: object[]) => rows.map((row) => JSON.stringify(row)).sort();
  const inExamples = PAGES.flatMap((page) =>
    Array.from(readFileSync(page, 'utf8').matchAll(/smp-relay query "([^"]+)"/g), ([, sql]) => sql),
  );

  it.each([...SHIPPED, 'SELECT * FROM events', ...inExamples, ...blocksOf('sql')])(
    'query gives the same rows on both engines for %j',
    async (what) => {
      // A query that starts with a comment would be taken for a flag.
      const { stderr, code, json } = await relay.cli(['query', what.replace(/^--/, ' --'), '--json']);
      expect(code, stderr).toBe(0);
      relay.awsEndpoint.intercept = undefined;
      expect(json()).not.toEqual([]);
      expect(inAnyOrder(json())).toEqual(inAnyOrder(await rowsOf(relay, what)));
    },
  );

  it('the table has every field of every record', async () => {
    const rows = await rowsOf(
      relay,
      'SELECT source, eventid, state, payload, cardinality(people), cardinality(ties) FROM events',
    );
    const records = await relay.archived();
    expect(new Set(records.map(({ state }) => state))).toEqual(new Set(['delivered', 'ignored', 'dead']));
    expect(inAnyOrder(rows.map(Object.values))).toEqual(
      inAnyOrder(
        records.map(({ source, eventId, state, payload, people, ties }) => [
          source,
          eventId,
          state,
          payload,
          people.length,
          ties.length,
        ]),
      ),
    );
  });

  it("a condition on source keeps the senders' partition out of the plan", async () => {
    const plans: string[] = [];
    relay.awsEndpoint.intercept = async (call, forward) => {
      const sql = call.input.QueryString;
      if (sql) plans.push((await trino.run(`EXPLAIN ${sql}`)).rows[0][0]);
      return toTrino(call, forward);
    };
    for (const source of ['smp', 'shop'])
      await rowsOf(relay, `SELECT count(*) FROM activity WHERE source = '${source}'`);
    expect(plans.map((plan) => plan.includes('[senders]'))).toEqual([false, true]);
  });

  it("the inspector's journeys are the same on both engines", async () => {
    const { onTrino, local } = await onBoth(() =>
      commonestJourneys(relay.stores, { config: join(relay.folder, 'relay.config.ts') }),
    );
    expect(onTrino.map(({ steps }) => steps.join())).toEqual(['/', '/pricing,Order Completed', '/pricing']);
    expect(local).toEqual(onTrino);
  });

  it('sync sends new rows, then only changed ones, and local mode finds the same rows unchanged', async () => {
    const sync = async () => {
      const [outcome] = (await relay.cli(['sync', '--json'])).json();
      await relay.drained();
      return [outcome.error ?? outcome.changed, relay.simulator.workspace.people.get('id:ada').attributes.tasks];
    };
    expect(await sync()).toEqual([2, 3]);
    await relay.deliver(task('ada'));
    expect(await onBoth(sync)).toEqual({ onTrino: [1, 4], local: [0, 4] });
  });

  const modelsCheck = async () =>
    (await relay.cli(['doctor', '--json'])).json().checks.find(({ name }) => name === 'Models');
  const damage = (source: string) =>
    relay.stores.archive.put(
      `events/source=${source}/day=${isoDay(Date.now())}/damaged.jsonl.gz`,
      ['not JSON'],
      () => ({}),
    );

  it('doctor reads a record', async () => {
    expect(await modelsCheck()).toMatchObject({ status: 'ok', detail: expect.stringContaining('read a record') });
  });

  it('the models and the example sync read only the sources that they need', async () => {
    await damage('import');
    await expect(rowsOf(relay, 'activity')).rejects.toThrow('damaged.jsonl.gz');
    for (const model of ['identities', 'sessions', 'journeys', 'tester_stats'])
      expect(await rowsOf(relay, model)).not.toEqual([]);
  });

  it('doctor fails for a table that passes LIMIT 0 and cannot be read', async () => {
    await emptyArchive(relay);
    await damage('smp');
    expect(await rowsOf(relay, 'SELECT * FROM events LIMIT 0')).toEqual([]);
    expect(await modelsCheck()).toMatchObject({
      status: 'failed',
      detail: expect.stringMatching(/^Athena cannot read the archive: .*$/),
    });
  });
});

describe('local mode', () => {
  beforeAll(fillArchive);

  /** Each query's rows or error, from both engines. */
  async function answersTo(queries: string[]) {
    const answer = (sql: string) =>
      rowsOf(relay, sql).then(
        (rows) => ({ rows }),
        ({ message }) => ({ error: message }),
      );
    const { onTrino, local } = await onBoth(() => pMap(queries, answer, { concurrency: 4 }));
    const answers = queries.map((sql, index) => ({ sql, onTrino: onTrino[index], local: local[index] }));
    for (const { sql, onTrino, local } of answers) if (local.rows) expect.soft(local, sql).toEqual(onTrino);
    return answers;
  }

  it("runs nine in ten everyday queries, and gives Trino's answer to each", async () => {
    const answers = await answersTo(queriesIn('everyday.sql'));
    const refused = answers.filter(({ local }) => local.error);
    console.log(`Local mode ran ${answers.length - refused.length} of ${answers.length} everyday queries.`);
    expect(answers.filter(({ onTrino }) => onTrino.error)).toEqual([]);
    expect(refused.filter(({ local }) => !local.error.includes("Local mode cannot give Athena's answer"))).toEqual([]);
    expect(refused.length, refused.map(({ sql }) => sql).join('\n')).toBeLessThanOrEqual(answers.length / 10);
  });

  it("gives Trino's answer, or none, to queries that are meant to catch it out", async () => {
    const answers = await answersTo(queriesIn('edge-cases.sql'));
    expect(answers.filter(({ local }) => local.rows).length).toBeGreaterThan(answers.length / 2);
  });
});
