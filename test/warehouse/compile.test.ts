import { expect, it } from 'vitest';
import { toValue } from '../../lib/store/athena/values.js';
import { findTables } from '../../lib/warehouse/sql/tables.js';
import { readSelect } from '../../lib/warehouse/sql/tokens.js';
import { tempFolder } from '../support/files.js';
import { compileAll, writeModels } from '../support/sql.js';
import { trinoFaults } from '../support/trino.js';

const tablesIn = (sql: string) => findTables(readSelect(sql, 'It')).map(({ path }) => path.join('.'));
function check(models: Record<string, string>) {
  const folder = tempFolder();
  writeModels(folder, models);
  return () => compileAll(`${folder}/relay.config.ts`);
}

it.each([
  [
    'SELECT a, b FROM one x, "Two" JOIN db.three ON f(a, b), UNNEST(ARRAY[c, d]) WITH ORDINALITY u (e, f) ORDER BY a, b',
    ['one', 'two', 'db.three'],
  ],
  ["SELECT extract(day FROM t), 'FROM text', a IS DISTINCT FROM b, x.from -- FROM comment\nFROM /* no */ one", ['one']],
  ['WITH one AS (SELECT * FROM one), two (a, b) AS (SELECT * FROM one) SELECT * FROM two, three', ['one', 'three']],
  ['WITH RECURSIVE t (n) AS (VALUES 1, 2 UNION ALL SELECT n FROM t) SELECT * FROM t;', []],
  [
    'SELECT (WITH one AS (SELECT 1) SELECT * FROM one) FROM (one JOIN (SELECT a, b FROM two) t USING (a))',
    ['one', 'two'],
  ],
  ['WITH t AS (SELECT 1) (SELECT * FROM t) UNION (SELECT * FROM t, one)', ['one']],
])('finds the tables of %s', (sql, tables) => {
  expect(tablesIn(sql)).toEqual(tables);
});

it.each([
  '',
  'DROP TABLE events',
  'SELECT 1; SELECT 2',
  "UNLOAD (SELECT 1) TO 's3://x'",
  'WITH t AS (SELECT 1) INSERT INTO x SELECT 1',
  '/* SELECT */ SHOW TABLES',
  'SELECT 1) x (',
  "SELECT '",
  'SELECT 1 /*',
])('refuses %j', (sql) => expect(() => readSelect(sql, 'It')).toThrow(/^It (must be one SELECT|has)/));

it('names a cycle, an unknown model and a bad name', () => {
  expect(check({ a: 'SELECT * FROM b', b: 'SELECT * FROM a' })).toThrow('a reads b reads a');
  expect(check({ a: 'SELECT * FROM sesions' })).toThrow(
    'models/a.sql reads "sesions", but there is no models/sesions.sql',
  );
  expect(check({ a: Buffer.concat([Buffer.from("SELECT 'Zoë Zoë"), Buffer.from([0xe9, 39])]) })).toThrow('damaged');
  expect(check({ 'My-Model': 'SELECT 1' })).toThrow('needs another name');
});

it("ships SQL that Trino's grammar takes, whatever the settings hold", () => {
  const all = compileAll('samples/sync/relay.config.ts', { personKeys: ['userId', `it's "odd"') --`] });
  expect(all).toHaveLength(7);
  expect(all.flatMap(trinoFaults)).toEqual([]);
  expect(trinoFaults('SELECT 1::int')).not.toEqual([]);
});

it.each([
  ['9007199254740993', 'bigint', '9007199254740993'],
  ['-9007199254740991', 'bigint', -9007199254740991],
  ['12.500000000000000000', 'decimal', 12.5],
  ['0.12345678901234567891', 'decimal', '0.12345678901234567891'],
  ['1.0E-4', 'double', 0.0001],
  ['NaN', 'double', 'NaN'],
  ['', 'varchar', ''],
  [undefined, 'varchar', null],
  ['{"a":1}', 'json', { a: 1 }],
  ['2026-05-02 14:30:00.000', 'timestamp', '2026-05-02T14:30:00.000Z'],
  ['2026-05-02 14:30:00.120 +10:00', 'timestamp with time zone', '2026-05-02T04:30:00.120Z'],
  ['2026-04-04 23:00:00.000 Australia/Sydney', 'timestamp with time zone', '2026-04-04T12:00:00.000Z'],
])("reads Athena's %j as a %s", (text, type, value) => {
  expect(toValue(text, type)).toEqual(value);
});
