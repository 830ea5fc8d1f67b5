import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { expect, it } from 'vitest';
import { readIdentifiers } from '../../lib/files/people-to-erase.js';
import { ROOT } from '../support/files.js';
import { readImport } from '../support/import.js';

const path = (name: string) => join(ROOT, 'test/fixtures/tables', `${name}.parquet`);
const read = (name: string, options?) => readImport(readFileSync(path(name)), options);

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
