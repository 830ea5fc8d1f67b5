import { gzipSync } from 'node:zlib';
import { identify } from 'smp-relay';
import { describe, expect, it } from 'vitest';
import { readIdentifiers } from '../../lib/files/people-to-erase.js';
import { IMPORT_ACTIONS } from '../../lib/sources/commands.js';
import { tempFile } from '../support/files.js';
import { previewOf } from '../support/every-action.js';
import { readImport } from '../support/import.js';

const one = async (column: string, cell: string, options?) => {
  const { sample, faults } = await readImport(`${column}\temail\n${cell}\ta@example.com\n`, options);
  return faults[0] ?? sample[0];
};
const seconds = (iso: string) => Date.parse(iso) / 1000;

describe('an id in a file', () => {
  it.each([
    ['42.0', '42'],
    ['42,00', '42'],
    ['2.500000001E9', '2500000001'],
    ['1.2345e+04', '12345'],
    ['\u200e 42\u200b', '42'],
    ['1234567890123456789', '1234567890123456789'],
    ['12e34', '12e34'],
    ['1.5', '1.5'],
    ['007', '007'],
    ['Nan', 'Nan'],
    ...['null', 'NaN', '#N/A', '#REF!', 'None', 'undefined', 'NA', '<NA>', '[object Object]', '\u200b'].map((cell) => [
      cell,
      undefined,
    ]),
  ])('%j is %j', async (cell, id) => {
    const { userId, email } = await one('userId', cell);
    expect([userId, email]).toEqual([id, 'a@example.com']);
  });

  it.each(['1E+15', '1.23457E+11', '2,5E+9', '1234567890123456800.0', '1.2345678901234568e+18', '12,000'])(
    '%s may have lost digits, and is a bad row',
    async (cell) => {
      expect(await one('userId', cell)).toContain('export the column as text');
    },
  );

  it("is read the same way as an object's id or type, but NA is a place", async () => {
    const { sample, faults } = await readImport('groupId,objectTypeId\n7.0,2.0\nNA,\np3,Projects\nnull,1\n', {
      as: 'objects',
    });
    expect(sample).toMatchObject([
      { groupId: '7', objectTypeId: '2' },
      { groupId: 'NA', objectTypeId: '1' },
    ]);
    expect(faults).toEqual([expect.stringContaining('the number that Customer.io gave it'), 'it has no groupId']);
  });

  it('keeps every digit in JSON, loses its invisible marks as an email, and is no duplicate as a placeholder', async () => {
    const json = '{"userId":1234567890123456789,"email":"d@example.com\u200b","n":[-9007199254740993]}';
    for (const content of [json, `[${json}]`])
      expect((await readImport(content)).sample).toEqual([
        { userId: '1234567890123456789', email: 'd@example.com', attributes: { n: ['-9007199254740993'] } },
      ]);
    expect(
      (await readImport('userId,email\nnull,a@example.com\nnull,b@example.com\n', { dedupeBy: ['userId'] })).queued,
    ).toBe(2);
  });

  it('leaves words in other columns alone, but not errors', async () => {
    expect((await readImport('userId,a,b,c,d\n1,None,NA,#N/A,Bob\uFFFD\n')).attributes).toEqual([
      { a: 'None', b: 'NA', d: 'Bob\uFFFD' },
    ]);
  });
});

describe.each(['seen_at', 'timestamp'])('a date under %s', (column) => {
  it.each([
    ['20260304', '2026-03-04T00:00Z'],
    ['20260304103000', '2026-03-04T10:30Z'],
    ['20260304T103000Z', '2026-03-04T10:30Z'],
    ['1772620200000', '2026-03-04T10:30Z'],
    ['1772620200000000', '2026-03-04T10:30Z'],
    ['1772620200000000000', '2026-03-04T10:30Z'],
    ['2026-03-04 21:30:00.123456+11', '2026-03-04T10:30Z'],
    ['2026-Mar-04', '2026-03-04T00:00Z'],
    ['Wed Mar 04 2026 21:30:00 GMT+1100 (Australian Eastern Daylight Time)', '2026-03-04T10:30Z'],
    ['15/06/25', '2025-06-15T00:00Z'],
  ])('%s is %s', async (cell, iso) => {
    const { attributes, timestamp } = await one(column, cell);
    expect(attributes.seen_at ?? Math.floor(timestamp / 1000)).toBe(seconds(iso));
  });

  it.each([
    ['2026', 'is not a date'],
    ['2026-02-30', 'is not a date'],
    ['20261304103000', 'is not a date'],
    ['soon', 'is not a date'],
    ['2026-03-04 10:30:00 AEDT', 'names its zone'],
    ['15/06/67', 'write the year in full'],
    ['25-01-15', '--date-order'],
  ])('%s is a bad row', async (cell, words) => {
    expect(await one(column, cell)).toContain(words);
  });

  it.each(['0001-01-01T00:00:00Z', '0000-00-00 00:00:00', '0', 'NaT'])('%s was never set', async (cell) => {
    expect(await one(column, cell)).toEqual({ email: 'a@example.com', attributes: {} });
  });
});

describe('an old event', () => {
  it.each([
    'userId,event,timestamp\n1,a,2024-03-04\n1,b,\n1,c,0\n1,d,1900-01-01\n',
    '{"userId":1,"event":"b"}\n{"userId":1,"event":"a","timestamp":"2024-03-04"}',
  ])('with no time among others that have one is a bad row (%#)', async (content) => {
    const { sample, faults } = await readImport(content, { as: 'events' });
    expect([sample.map(({ event }) => event), faults[0]]).toEqual([['a'], expect.stringContaining('no timestamp')]);
  });

  it('with its time under another name gets a warning before the question', async () => {
    const { warnings } = await readImport('userId,event,created_at\n1,a,2024-03-04\n', { as: 'events' });
    expect(warnings).toEqual([expect.stringContaining('--rename created_at=timestamp')]);
  });
});

describe('columns with a meaning to Customer.io', () => {
  it.each([
    ...['t', 'TRUE', 'Yes', 'y', '1', '1.0', 'WAHR'].map((cell) => [cell, true]),
    ...['f', 'No', 'n', '0', 'off', 'FAUX'].map((cell) => [cell, false]),
  ])('unsubscribed %s is %s', async (cell, value) => {
    expect((await one('Unsubscribed', cell)).attributes).toEqual({ unsubscribed: value });
  });

  it('unsubscribed is never guessed', async () => {
    expect(await one('unsubscribed', 'maybe')).toContain('neither a yes nor a no');
  });

  it.each(['id,email\n42,a@example.com\n', 'ID,name\n42,A\n', '{"id":42,"email":"a@example.com"}'])(
    'id stops the import until it is renamed or ignored (%#)',
    async (content) => {
      await expect(readImport(content)).rejects.toThrow(/--rename id=userId; if not, --ignore id/i);
      expect((await readImport(content, { rename: ['id=userId'] })).sample).toMatchObject([{ userId: '42' }]);
    },
  );

  it("are read as Customer.io's own export means them", async () => {
    const { sample } = await readImport(
      'id,cio_id,email,created_at,unsubscribed,_created_in_customerio_at\n42,a1,a@example.com,1772620200,false,1\n43,a2,,,true,1\n,a3,,,,1\n',
    );
    expect(sample).toEqual([
      {
        userId: '42',
        cioId: 'a1',
        email: 'a@example.com',
        attributes: { created_at: 1772620200, unsubscribed: false },
      },
      { userId: '43', cioId: 'a2', attributes: { unsubscribed: true } },
      { cioId: 'a3', attributes: {} },
    ]);
    expect(sample.map((row) => IMPORT_ACTIONS.people(row)[0].person)).toEqual([
      { id: '42' },
      { id: '43' },
      { cioId: 'a3' },
    ]);
  });

  it.each(['{"userId":1,"plan":null,"email":null,"unsubscribed":null}', 'userId,plan,email,unsubscribed\n1,,,\n'])(
    'are the only ones that --clear-empty leaves alone (%#)',
    async (content) => {
      expect((await readImport(content)).attributes).toEqual([{}]);
      expect((await readImport(content, { clearEmpty: true })).sample).toEqual([
        { userId: '1', attributes: { plan: null } },
      ]);
    },
  );
});

describe('a column with commas in its numbers', () => {
  it('is read with a decimal comma, with a notice, where semicolons divide the cells', async () => {
    const { attributes, warnings } = await readImport(
      'userId;score;amount;seats\n1;12,5;1.234,56;1.000\n2;7;1.200;2\n3;1.234;3;3\n',
    );
    expect(attributes).toEqual([
      { score: 12.5, amount: 1234.56, seats: 1000 },
      { score: 7, amount: 1200, seats: 2 },
      { score: 1234, amount: 3, seats: 3 },
    ]);
    expect(warnings).toEqual([expect.stringContaining('"score", "amount", "seats" with a decimal comma')]);
  });

  it('is read with a decimal point where another of its cells shows one', async () => {
    expect((await readImport('userId,n\n1,"1,200"\n2,7.5\n')).attributes).toEqual([{ n: 1200 }, { n: 7.5 }]);
  });

  it('is not the only kind that is named when its cells differ in type', async () => {
    const content = 'userId,n\n1,1.50\n2,7\n3,1.25E+01\n';
    expect((await readImport(content)).warnings).toEqual([expect.stringContaining('In "n"')]);
    expect((await readImport(content, { decimal: 'point' })).attributes).toEqual([{ n: 1.5 }, { n: 7 }, { n: 12.5 }]);
  });

  it.each(['3.0', '3.0E+00', '3 000'])(
    'is also named when every cell is a number like %s, which stays text',
    async (cell) => {
      const content = `userId,n\n1,${cell}\n`;
      expect(await readImport(content)).toMatchObject({
        attributes: [{ n: cell }],
        warnings: [expect.stringContaining('In "n"')],
      });
      expect((await readImport(content, { decimal: 'point' })).attributes).toEqual([
        { n: Number(cell.replace(' ', '')) },
      ]);
    },
  );

  it('is otherwise text throughout, and named, until --decimal says', async () => {
    const content = 'userId,n\n1,"1,200"\n2,7\n';
    expect(await readImport(content)).toMatchObject({
      attributes: [{ n: '1,200' }, { n: '7' }],
      warnings: [expect.stringContaining('"n" as text')],
    });
    expect((await readImport(content, { decimal: 'point' })).attributes).toEqual([{ n: 1200 }, { n: 7 }]);
    expect((await readImport(content, { decimal: 'comma' })).attributes).toEqual([{ n: 1.2 }, { n: 7 }]);
  });
});

describe('a file of people to erase', () => {
  const read = async (content) =>
    (await readIdentifiers({ file: tempFile('people', content) }, () => {})).map(
      ({ kind, value }) => `${kind} ${value}`,
    );

  it.each([
    ['testerId\nt_1\n', ['id t_1']],
    ['Customer ID\n42\n', ['id 42']],
    ['cio_id\na3000001\n', ['cio_id a3000001']],
    [
      ',userId,email\n0,42.0,a@example.com\u200b\n1,NaN,b@example.com\n',
      ['id 42', 'email a@example.com', 'email b@example.com'],
    ],
    ['userid\n1\n2\n(2 rows)\n', ['id 1', 'id 2']],
    [' userid \n--------\n      1\n(1 row)\n', ['id 1']],
    ['userId,customerId\n1,cus_9\n', ['id 1']],
    ['alice\ndavid\n42.0\n', ['id alice', 'id david', 'id 42']],
    [gzipSync('[{"userId":1234567890123456789}]'), ['id 1234567890123456789']],
  ])('is understood (%#)', async (content, expected) => {
    expect(await read(content)).toEqual(expected);
  });

  it.each([
    ['member_id\nalice\n', '"member_id" looks like a header'],
    ['Account\n42\n', '"Account" looks like a header'],
    ['42\nnull\n', 'line 2'],
    ['42\n1E+15\n', 'rounded'],
  ])('erases nobody if it is in doubt (%#)', async (content, words) => {
    await expect(read(content)).rejects.toThrow(words);
  });
});

describe('consent', () => {
  const topic = 'cio_subscription_preferences.topics.topic_1';

  it('is counted in a warning where it would subscribe someone again', async () => {
    const content = `userId,unsubscribed,${topic}\n1,no,true\n2,yes,false\n3,,TRUE\n4,,\n`;
    expect((await readImport(content)).warnings).toEqual([expect.stringContaining('2 rows with an opt-in')]);
    expect((await readImport(content, { ignore: ['unsubscribed', topic] })).warnings).toEqual([]);
    const nested = JSON.stringify([{ userId: 1, cio_subscription_preferences: { topics: { topic_1: true } } }]);
    expect((await readImport(nested)).warnings).toEqual([expect.stringContaining('1 row with an opt-in')]);
  });

  it('goes to Customer.io as true or false for a topic, however the file spells it', async () => {
    const cells = ['no', '0', 'Unsubscribed', 'subscribed', 'Y'];
    const content = `userId,${topic}\n${[...cells, 'maybe'].map((cell, index) => `${index},${cell}\n`).join('')}`;
    expect((await readImport(content)).faults).toEqual([expect.stringContaining('must be true or false')]);
    const { requests } = await previewOf(...cells.map((cell, id) => identify({ id }, { [topic]: cell })));
    expect(requests[0].body.batch.map(({ attributes }) => attributes[topic])).toEqual([
      false,
      false,
      false,
      true,
      true,
    ]);
  });

  it('is never cleared by --clear-empty', async () => {
    const { attributes } = await readImport(`userId,unsubscribed,${topic},plan\n1,,,\n`, { clearEmpty: true });
    expect(attributes).toEqual([{ plan: null }]);
  });
});
