import { beforeEach, describe, expect, it } from 'vitest';
import { json } from '../../lib/local/http.js';
import { compactNow } from '../../lib/operator/archive/compact-now.js';
import { openWarehouse } from '../../lib/operator/sql/query.js';
import { faultsInModels } from '../../lib/warehouse/sql/run.js';
import { archived, emptyArchive, putAsVersion1 } from '../support/archive.js';
import { event } from '../support/events.js';
import { tempFolder } from '../support/files.js';
import { QUICK } from '../support/relay.js';
import { once, useRelay } from '../support/shared-relay.js';
import { rowsOf, writeModels } from '../support/sql.js';
import { MODEL_SETTINGS, testAthenasAnswers, testShippedModels } from './on-any-engine.js';

const relay = useRelay({ settings: { ...QUICK, ...MODEL_SETTINGS } });
beforeEach(() => emptyArchive(relay));

describe('the shipped models', () => testShippedModels(relay));

describe('the stand-in for Athena', () => {
  testAthenasAnswers(relay);

  it.each([
    ["SELECT try(hour(t)) FROM (SELECT from_iso8601_timestamp('2026-01-01T10:00:00+10:00') AS t)", 'lost the offset'],
    ["SELECT 1 FROM activity WHERE occurred_at > '2026-01-01'", 'without a CAST'],
    ["SELECT 1 FROM activity WHERE json_extract_scalar(payload, '$.n') = 1", 'without a CAST'],
    ['SELECT lower(type) AS kind, count(*) FROM activity GROUP BY kind', 'Column "kind" cannot be resolved'],
    ["SELECT '1'::int", "unexpected :. This is either not Athena's syntax"],
    ['SELECT soundex(type) FROM activity', 'it has no soundex function'],
    ['SELECT * FROM (SELECT type FROM activity ORDER BY 1) t LIMIT 1', 'drops the ORDER BY'],
    ['SELECT current_date - 7', 'only an INTERVAL'],
    ['SELECT CAST(2 AS decimal(10, 2)) / 3', 'divides a decimal'],
    ["SELECT sum(type = 'a') FROM activity", 'count_if'],
    ['WITH RECURSIVE t (n) AS (SELECT 1) SELECT * FROM t', '10 levels'],
    ["SELECT try_cast(json_parse('[1]') AS ROW(a integer))", 'only a JSON object to a row'],
    ["SELECT sequence(now(), now(), INTERVAL '1' DAY)", 'no sequence of times with a zone'],
    ['SELECT 1 / 0', 'Division by zero'],
    ["SELECT * FROM read_text('package.json')", 'read_text'],
    ["SELECT * FROM 'package.json'", "unexpected 'package.json'"],
  ])('refuses %s', (sql, why) => expect(rowsOf(relay, sql)).rejects.toThrow(why));
});

describe('query', () => {
  it('pages, keeps the order, and prints a table, JSON or CSV in which text stays text', async () => {
    await putAsVersion1(
      relay,
      ...Array.from({ length: 2100 }, (_, index) => archived({ ...event('=1+1\u001b[2J'), id: String(index) })),
    );
    const sql =
      'WITH activity AS (SELECT CAST(event_id AS integer) AS n, type FROM activity) SELECT n, type, 0.12345 AS n FROM activity ORDER BY 1 DESC';
    const [asJson, csv, shown] = await Promise.all(
      [['--json'], ['--csv'], []].map((flags) => relay.cli(['query', '--file', '-', ...flags], `\uFEFF${sql};`)),
    );
    expect(asJson.json()).toEqual(
      Array.from({ length: 2100 }, (_, index) => ({ n: 2099 - index, type: '=1+1\u001b[2J', n_2: 0.12345 })),
    );
    expect(asJson.stderr).toMatch(/Scanned [1-9][\d,]* bytes/);
    expect(csv.stdout.split('\n', 2)).toEqual(['n,type,n_2', "2099,'=1+1\u001b[2J,0.12345"]);
    expect(shown.stdout.split('\n')[1]).toBe('2099  =1+1\\u001b[2J  0.12345');
  });

  it("names the model at fault, with the engine's message", async () => {
    writeModels(relay.folder, { inner_one: 'SELECT colour FROM activity', outer_one: 'SELECT * FROM inner_one' });
    await expect(rowsOf(relay, 'outer_one')).rejects.toThrow(/^models\/inner_one.sql failed: .*"colour"/);
  });

  it('has doctor report a faulty model once, on one line, and not each model that reads it', async () => {
    const folder = tempFolder();
    writeModels(folder, {
      identities: 'SELECT anonymous_id, user_id FROM activity GROUP BY anonymous_id',
      unrelated: 'SELECT colour FROM activity',
    });
    expect(await faultsInModels(openWarehouse(relay.stores, `${folder}/relay.config.ts`))).toEqual([
      expect.stringMatching(/^models\/identities.sql failed: .*"user_id" must appear in the GROUP BY.*$/),
      expect.stringMatching(/^models\/unrelated.sql failed: .*"colour"/),
    ]);
  });

  it('runs again when compaction moves a file under it', async () => {
    for (const type of ['a', 'b']) await putAsVersion1(relay, archived(event(type)));
    let starts = 0;
    const compactFirst = once(
      async (_call, forward) => (await compactNow(relay.stores, {}), forward()),
      ({ operation }) => operation === 'GetObject',
    );
    relay.awsEndpoint.intercept = (call, forward) => (
      (starts += Number(call.operation === 'StartQueryExecution')),
      compactFirst(call, forward)
    );
    expect([await rowsOf(relay, 'SELECT count(*) AS n FROM activity'), starts]).toEqual([[{ n: 2 }], 2]);
  });

  it('stops the query on Ctrl-C', async () => {
    const operations: string[] = [];
    const running = json(200, { QueryExecution: { Status: { State: 'RUNNING' } } });
    relay.awsEndpoint.intercept = ({ operation }, forward) => (
      operations.push(operation),
      operation === 'GetQueryExecution' ? running : forward()
    );
    const { child, done } = relay.startCli(['query', 'sessions']);
    await expect.poll(() => operations).toContain('GetQueryExecution');
    child.kill('SIGINT');
    expect(await done).toMatchObject({ code: 1, stderr: expect.stringContaining('The query was stopped') });
    expect(operations).toContain('StopQueryExecution');
  });
});
