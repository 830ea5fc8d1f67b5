import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { strToU8, zipSync } from 'fflate';
import { expect, it } from 'vitest';
import { runCommand } from '../support/command.js';
import { task } from '../support/events.js';
import { configFile, ROOT, tempFolder } from '../support/files.js';
import { readEvents, readImport } from '../support/import.js';

const fixture = (name: string) => readFileSync(join(ROOT, 'test/fixtures', name));
const CSV = 'userId,email,name\n1,ana@example.com,"Ana ""A"""\n2,bo@example.com,C++\n';
const ROWS = [
  { userId: '1', email: 'ana@example.com', attributes: { name: 'Ana "A"' } },
  { userId: '2', email: 'bo@example.com', attributes: { name: 'C++' } },
];
const objects = ROWS.map(({ attributes, ...row }) => ({ ...row, ...attributes }));
const DRAWN = ` userid |      email      |  name   \n--------+-----------------+---------\n      1 | ana@example.com | Ana "A"\n      2 | bo@example.com  | C++\n(2 rows)\n\n`;

it.each([
  ['gzip', gzipSync(CSV)],
  ['gzip in two members', Buffer.concat([gzipSync(CSV.slice(0, 20)), gzipSync(CSV.slice(20))])],
  ['a JSON array', JSON.stringify(objects, null, 2)],
  ['a JSON array on one line, in UTF-16', Buffer.from(`\ufeff${JSON.stringify(objects)}`, 'utf16le')],
  ['objects as jq prints them', objects.map((each) => JSON.stringify(each, null, 2)).join('\n')],
  ['gzipped JSON Lines', gzipSync(objects.map((each) => JSON.stringify(each)).join('\n'))],
  ["psql's table", DRAWN],
  ["psql's unaligned output", `${CSV.replaceAll(',', '|')}(2 rows)\n`],
  [
    'a table with borders',
    '+--+--+--+\n| userId | email | name |\n+--+--+--+\n| 1 | ana@example.com | Ana "A" |\n| 2 | bo@example.com | C++ |\n+--+--+--+\n',
  ],
])('reads %s', async (_, content) => {
  expect(await readImport(content)).toMatchObject({ sample: ROWS, errors: [] });
});

it("does not take the first line of a cell in psql's table for all of it", async () => {
  const { sample, errors } = await readImport(
    ' userid | name \n--------+------\n      1 | two +\n        | lines\n      2 | one\n',
  );
  expect([sample.length, errors]).toEqual([1, [{ line: 3, fault: expect.stringContaining('psql --csv') }]]);
});

it.each(['people.xlsx', 'people.parquet'])('reads %s', async (name) => {
  const { sample, queued } = await readImport(fixture(name));
  expect([queued, sample[0]]).toMatchObject([
    3,
    {
      userId: 'u1',
      timestamp: new Date('2026-12-01T10:00Z'),
      attributes: { name: 'Ana Silva', created_at: 1772620200 },
    },
  ]);
});

it.each([
  ["Python's NaN", '{"userId":1,"a":NaN,"b":[NaN],"c":"NaN,}"}'],
  ['a comma before a closing bracket', '{"userId":1,"b":[null,],"c":"NaN,}",}'],
  ['a comma after a line', '{"userId":1,"b":[null],"c":"NaN,}"},'],
])('reads JSON with %s, as a line or in an array', async (_, row) => {
  for (const content of [row, `[${row}]`, row.replace('{', '{\n')])
    expect((await readImport(content)).sample).toEqual([{ userId: '1', attributes: { b: [null], c: 'NaN,}' } }]);
});

it('says what is wrong with a line of JSON, and goes on', async () => {
  const lines = ['{"userId":1,"a":-Infinity}', "{'userId':2}", '[3]', `{"a":${'['.repeat(7e6)}`, '{"userId":5}'];
  const { queued, faults } = await readImport(lines.join('\n'));
  expect([queued, ...faults]).toEqual([
    1,
    ...['Infinity', 'not valid JSON .*position 1', 'not a JSON object', 'nests too deeply'].map((words) =>
      expect.stringMatching(words),
    ),
  ]);
});

it('finds the rows of a JSON array wherever the pieces that it reads end', async () => {
  const attributes = Array.from({ length: 3000 }, (_, index) => ({
    a: `]},"\\${'é'.repeat(index % 50)}`,
    b: [{}, []],
  }));
  const events = await readEvents(JSON.stringify(attributes.map((each) => ({ userId: 1, ...each }))));
  expect(events.map(({ data }) => data.attributes)).toEqual(attributes);
});

it('does not take the lines inside a very long quoted cell for rows', async () => {
  const content = `userId,note\n1,"${'2,inside\n'.repeat(30_000)}"\n3,after\n`;
  const { sample } = await readImport(content, { ignore: ['note'] });
  expect(sample.map(({ userId }) => userId)).toEqual(['1', '3']);
});

it('reads all the rows below a quote that is never closed', async () => {
  const { queued, errors } = await readImport(`userId,note\n1,"open\n${'2,row\n'.repeat(12_000)}`);
  expect([queued, errors]).toMatchObject([12_000, [{ line: 2 }]]);
});

it.each(['xlsx', 'parquet'])(
  'gives the events of a .%s file the ids and times that aca4ef7 gave them',
  async (format) => {
    const events = await readEvents(fixture(`tables/events.${format}`), { as: 'events' });
    expect(events).toEqual(JSON.parse(String(fixture('tables/events-as-queued-by-aca4ef7.json')))[format]);
  },
);

it.each([
  ['one endless line', () => gzipSync(Buffer.alloc(20e6, 'a')), '8 MB in one row'],
  ['one endless JSON value', () => gzipSync(`[{"a":"${'}'.repeat(9e6)}`), '8 MB in one row'],
  ['7 million open brackets', () => gzipSync('['.repeat(7e6)), 'nests too deeply'],
  ['a quoted cell of 10 MB', () => `userId,a\n1,"${`${'x'.repeat(999)}\n`.repeat(10_000)}"\n`, 'line 2: a quote opens'],
  ['100,000 columns', () => `userId,${Array.from({ length: 1e5 }, (_, index) => `c${index}`)}\n`, '16,384 columns'],
  ['a JSON array with a broken row', () => '[{"userId":1},{"userId" 2}]', 'row 2: it is not valid JSON'],
  ['gzip that was cut short', () => gzipSync(CSV).subarray(0, -9), 'incomplete gzip'],
  ['Parquet that was cut short', () => fixture('people.parquet').subarray(0, -9), 'cannot be read as Parquet'],
  ['a zip file of something else', () => Buffer.from(zipSync({ 'a.csv': strToU8(CSV) })), 'unpack it'],
])('refuses %s', async (_, content, words) => {
  await expect(readImport(content())).rejects.toThrow(words);
});

it('reads a pipe, and shows the rows as the config would let them go', async () => {
  const cwd = tempFolder();
  configFile({ privacy: { drop: ['salary'] } }, cwd);
  const result = await runCommand(['import', '-', '--as', 'people', '--dry-run', '--json'], {
    cwd,
    input: gzipSync('userId,ssn,salary,phone,plan\n1,111,222,333,pro\n'),
  });
  expect(result.json().sample).toEqual([{ userId: '1', attributes: { phone_hash: '(keyed hash)', plan: 'pro' } }]);
  expect(result.json().removed.map(({ path }) => path)).toEqual(['ssn', 'salary', 'phone']);
  expect((await runCommand(['preview', '-', '--json'], { cwd, input: JSON.stringify(task()) })).json().state).toBe(
    'delivered',
  );
});
