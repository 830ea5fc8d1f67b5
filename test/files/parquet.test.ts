import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { expect, it } from 'vitest';
import { readIdentifiers } from '../../lib/files/people-to-erase.js';
import { ROOT, tempFolder } from '../support/files.js';
import { readEvents, readImport } from '../support/import.js';

const path = (name: string) => join(ROOT, 'test/fixtures/tables', `${name}.parquet`);
const read = (name: string, options?) => readImport(readFileSync(path(name)), options);

async function writtenByDuckDb(query: string, options = '') {
  const file = join(tempFolder(), 'rows.parquet');
  const database = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' });
  await (await database.connect()).run(`COPY (${query}) TO '${file}' (FORMAT parquet${options})`);
  database.closeSync();
  return readFileSync(file);
}

it("keeps every digit of Parquet's integers and decimals", async () => {
  const decimal = (name, scale) => ({
    name,
    type: 'FIXED_LEN_BYTE_ARRAY',
    type_length: 16,
    converted_type: 'DECIMAL',
    scale,
    precision: 38,
  });
  const content = parquetWriteBuffer({
    schema: [
      { name: 'root', num_children: 6 },
      decimal('userId', 0),
      decimal('price', 2),
      decimal('balance', 2),
      { name: 'big', type: 'INT64' },
      { name: 'seen_at', type: 'INT64', converted_type: 'TIMESTAMP_MILLIS' },
      { name: 'score', type: 'FLOAT' },
    ].map((element, index) => (index ? { ...element, repetition_type: 'REQUIRED' } : element)),
    columnData: Object.entries({
      userId: 1234567890123456789n,
      price: -1250n,
      balance: 123456789012345678901234n,
      big: 9007199254740993n,
      seen_at: new Date(1772620200000),
      score: 0.1,
    }).map(([name, value]) => ({ name, data: [value] })),
  });
  expect((await readImport(Buffer.from(content))).sample).toEqual([
    {
      userId: '1234567890123456789',
      attributes: {
        price: -12.5,
        balance: '1234567890123456789012.34',
        big: '9007199254740993',
        seen_at: 1772620200,
        score: 0.1,
      },
    },
  ]);
});

it('reads a decimal that is stored in as few bytes as it needs', async () => {
  expect((await read('decimal-in-bytes')).attributes.map(({ balance }) => balance)).toEqual([10, 32, 49, 55]);
});

it('reads decimals and floats inside structs and lists as it does at the top', async () => {
  expect((await read('nested-decimal')).attributes).toEqual([
    { account: { number: '12345678901234567891' }, scores: [0.1] },
  ]);
});

it('refuses bytes that are not text and names their column, for import and erase alike', async () => {
  const words = /column "userId" .* bytes that are not text/;
  await expect(read('binary-ids')).rejects.toThrow(words);
  await expect(readIdentifiers({ file: path('binary-ids') }, () => {})).rejects.toThrow(words);
});

it('refuses a tiny file that holds an enormous list, unless that column is ignored', async () => {
  await expect(read('list-of-60-million-nulls')).rejects.toThrow('too large');
  expect((await read('list-of-60-million-nulls', { ignore: ['l'] })).sample).toEqual([{ userId: 'a', attributes: {} }]);
});

it('takes NaN for an empty cell, and does not send infinity as a null that would clear the attribute', async () => {
  const columnData = [
    { name: 'userId', data: ['1', '2'] },
    { name: 'n', type: 'DOUBLE', data: [NaN, Infinity] },
  ];
  const { attributes, errors } = await readImport(Buffer.from(parquetWriteBuffer({ columnData })));
  expect([attributes, errors]).toEqual([[{}], [{ line: 2, fault: expect.stringContaining('"n"') }]]);
});

const variantRows = (values: string[]) =>
  `FROM (VALUES ${values.map((value, row) => `('u${row}', (${value})::VARIANT)`).join(', ')}) AS rows(userId, v)`;
const variantsIn = async (values: string[]) =>
  (await readEvents(await writtenByDuckDb(variantRows(values)))).map(({ fault, data }) => fault ?? data.attributes.v);

it('reads each type in a VARIANT as it does in a column of its own', async () => {
  const cases = {
    '12345678901234567891::DECIMAL(38, 0)': '12345678901234567891',
    '-1234567890.123456789012::DECIMAL(38, 12)': '-1234567890.123456789012',
    '0.123456789012345678::DECIMAL(18, 18)': '0.123456789012345678',
    '-12.50::DECIMAL(9, 2)': -12.5,
    '9007199254740993': '9007199254740993',
    '[-1::TINYINT::VARIANT, -300::SMALLINT::VARIANT, -70000::VARIANT, NULL, true::VARIANT, false::VARIANT]': [
      -1,
      -300,
      -70000,
      null,
      true,
      false,
    ],
    '0.1::FLOAT': 0.1,
    '0.1::DOUBLE': 0.1,
    "TIME '09:30:00'": '09:30:00',
    "DATE '2026-03-04'": '2026-03-04T00:00:00.000Z',
    "TIMESTAMP '2026-03-04 10:30:00'": '2026-03-04T10:30:00.000Z',
    "TIMESTAMP_NS '2026-03-04 10:30:00'": '2026-03-04T10:30:00.000Z',
    "UUID '123e4567-e89b-12d3-a456-426614174000'": '123e4567-e89b-12d3-a456-426614174000',
    "{ short: 'é', long: repeat('é', 200) }": { short: 'é', long: 'é'.repeat(200) },
    'repeat([1], 300)': Array(300).fill(1),
  };
  // DuckDB moves the commonest type into a leaf of its own. That is text here, so the objects stay encoded.
  const values = Object.keys(cases).map((value) => `{ x: (${value}) }`);
  const read = await variantsIn([...values, ...values.flatMap(() => ["'text'", "'text'"])]);
  expect(read.slice(0, values.length)).toEqual(Object.values(cases).map((x) => ({ x })));
});

it("keeps every field of a VARIANT's shredded objects, whatever its name, and adds none", async () => {
  const values = [
    "{ value: 5, currency: 'EUR', tags: [{ metadata: 1 }] }",
    "{ value: 6, currency: 'USD', tags: [{ metadata: 2 }] }",
    "{ value: 'free' }",
    '{ value: NULL }',
  ];
  expect(await variantsIn([...values, 'NULL'])).toEqual([
    { value: 5, currency: 'EUR', tags: [{ metadata: 1 }] },
    { value: 6, currency: 'USD', tags: [{ metadata: 2 }] },
    { value: 'free' },
    { value: null },
    undefined,
  ]);
});

it('refuses bytes in a VARIANT, whether or not they are shredded', async () => {
  for (const values of [["'a'::BLOB"], ["'a'::BLOB", '1', '2']])
    await expect(variantsIn(values)).rejects.toThrow(/column "v" .* bytes that are not text/);
});

const HUGE_RUN = 'feffff7f';
const MINUS_ONE = 'ffffffff0f';

it.each([
  // The levels' length, a run of 100 (c801), and the level that it repeats.
  ['run of levels', 'range::DOUBLE', 'V1', '03000000c80101', `05000000${HUGE_RUN}01`],
  // Two bits for each index, and a run of 50 (64) of index 0.
  ['run of dictionary indexes', "if(range < 50, 'a', 'b')", 'V1', '0264006401', `02${HUGE_RUN}`],
  // Blocks of 2,048 values in 8 parts, and 100 values in all.
  ['block of deltas', 'range::INTEGER', 'V2', '80100864', `8010${MINUS_ONE}640000`],
])('refuses a damaged %s, which would fill memory or never end', async (_, column, version, good, damaged) => {
  const query = `SELECT ${column} AS n, 'u' || range AS userId FROM range(100)`;
  const content = await writtenByDuckDb(query, `, COMPRESSION uncompressed, PARQUET_VERSION ${version}`);
  expect((await readImport(content)).queued).toBe(100);
  content.write(damaged, content.indexOf(good, 0, 'hex'), 'hex');
  await expect(readImport(content)).rejects.toThrow(/column "n" .* a page is damaged/);
});

it('refuses a damaged footer that would leave out a column or some rows, or never be read to its end', async () => {
  const content = await writtenByDuckDb("SELECT 'u' || range AS userId, 'pro' AS plan FROM range(100)");
  // The footer names a column last where it says how to find its pages. Its last count of 100 is the row group's.
  for (const [good, damaged] of [
    [Buffer.from('plan'), Buffer.from('plam')],
    [Buffer.from('16c801', 'hex'), Buffer.from('168001', 'hex')],
    // Where the schema gives a column's meaning, it now gives it -1 children.
    [Buffer.from('userId\x25\x00'), Buffer.from('userId\x15\x01')],
  ]) {
    const copy = Buffer.from(content);
    damaged.copy(copy, content.lastIndexOf(good));
    await expect(readImport(copy)).rejects.toThrow('is damaged');
  }
});
