import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { strToU8, unzipSync, zipSync } from 'fflate';
import { expect, it } from 'vitest';
import { readIdentifiers } from '../../lib/files/people-to-erase.js';
import { runCommand } from '../support/command.js';
import { ROOT } from '../support/files.js';
import { readEvents, readImport } from '../support/import.js';

const path = (name: string) => join(ROOT, 'test/fixtures/tables', `${name}.xlsx`);
const read = (name: string, options?) => readImport(readFileSync(path(name)), options);
const seconds = (iso: string) => Date.parse(iso) / 1000;
const saying = (...words: string[]) => words.map((each) => expect.stringContaining(each));

/** A workbook with these rows. Its style 1 has the number format `format`, and `after` follows the rows. */
function workbook(rows: string, { format = 'm/d/yy h:mm', shared = '', after = '' } = {}) {
  const parts = {
    'xl/styles.xml': `<styleSheet><numFmts><numFmt numFmtId="164" formatCode='${format}'/></numFmts><cellXfs><xf/><xf numFmtId="164"/></cellXfs></styleSheet>`,
    'xl/sharedStrings.xml': `<sst><si><t>${shared}</t></si></sst>`,
    'xl/worksheets/sheet1.xml': `<worksheet><sheetData>${rows}</sheetData>${after}</worksheet>`,
  };
  const replaced = Object.fromEntries(Object.entries(parts).map(([name, xml]) => [name, strToU8(xml)]));
  return Buffer.from(zipSync({ ...unzipSync(readFileSync(path('formats'))), ...replaced }, { level: 1 }));
}
const text = (at: string, value: string) => `<c r="${at}" t="inlineStr"><is><t>${value}</t></is></c>`;
/** Rows for the columns `userId` and `a`, with these cells under `a`. */
const column = (...cells: string[]) =>
  `<row>${text('A1', 'userId')}${text('B1', 'a')}</row>${cells.map((cell) => `<row><c><v>1</v></c>${cell}</row>`).join('')}`;

it("reads a spreadsheet's dates, numbers and errors, and refuses an id that it padded with zeros", async () => {
  const { sample, errors } = await readImport(
    workbook(`<row r="1">${text('A1', 'People')}</row><row r="3">${text('A3', 'userId')}${text('B3', 'joined')}${text('C3', 'n')}</row>
      <row r="4"><c r="A4"><v>42</v></c><c r="B4" s="1"><v>46085.4375</v></c><c r="C4" t="e"><v>#N/A</v></c></row>
      <row r="6"><c r="A6"><v>1234567890123450</v></c></row>`),
  );
  expect([sample, errors]).toEqual([
    [{ userId: '42', attributes: { joined: 1772620200 } }],
    [{ line: 6, fault: expect.stringContaining('rounded') }],
  ]);
});

it.each([
  ['1904-true', [{ renewed_at: seconds('2026-03-10') }]],
  [
    'lost-second',
    ['10T10:00', '10T11:30', '10T12:00', '11T00:00'].map((time) => ({ seen_at: seconds(`2026-03-${time}Z`) })),
  ],
  ['time-only', [{ call_time: '12:00', time_spent: '36:00' }]],
  [
    'formats',
    [
      {
        spend: 20997.5,
        km: 12.5,
        birthday: seconds('1990-05-06'),
        joined: seconds('2026-03-10T12:00Z'),
        cn: seconds('2026-03-10'),
        note: 'a\r\nb',
      },
    ],
  ],
])('reads the cells of %s.xlsx as their owner sees them', async (name, attributes) => {
  expect(await read(name)).toMatchObject({ attributes, warnings: [] });
});

it.each([
  ['h:mm', '46091.5', seconds('2026-03-10T12:00Z')],
  ['h:mm AM/PM', '0.75', '6:00 PM'],
  ['yyyy-mm-dd', '0', undefined],
  ['yyyy-mm-dd', '59', seconds('1900-02-28')],
  ['hh:mm:ss.000', '46091.50000868056', seconds('2026-03-10T12:00Z')],
  ['00000', '12345', 12345],
  ['00000-0000', '123456789', '12345-6789'],
  ['0##########', '2079460000', '02079460000'],
  ['00.0', '1.55', 1.55],
  ['00%', '1', 1],
  ['"$"0', '5', 5],
])('reads a cell with the format %s and the number %s as %j', async (format, stored, value) => {
  const { attributes } = await readImport(workbook(column(`<c s="1"><v>${stored}</v></c>`), { format }));
  expect(attributes).toEqual([{ a: value }]);
});

it('keeps leading zeros, and warns that an id holds a different number, for import and erase alike', async () => {
  const warnings = saying('"userId" in row 2 shows 000731, but the cell holds 731');
  expect(await read('zero-padded')).toMatchObject({
    sample: [{ userId: '000731', attributes: { postcode: '02139' } }],
    warnings,
  });
  const said = [];
  expect(await readIdentifiers({ file: path('zero-padded') }, (line) => said.push(line))).toEqual([
    { kind: 'id', value: '000731' },
  ]);
  expect(said).toEqual(warnings);
});

it('reads the first visible sheet, or the one that --sheet names', async () => {
  expect(await read('hidden-sheet')).toMatchObject({
    attributes: [{ plan: 'current' }],
    warnings: saying('only "People"'),
  });
  const { json } = await runCommand([
    'import',
    path('hidden-sheet'),
    '--as',
    'people',
    '--sheet',
    'old',
    '--dry-run',
    '--json',
  ]);
  expect(json()).toMatchObject({ sample: [{ attributes: { plan: 'stale' } }], warnings: [] });
});

it('refuses a --sheet that is not there, for import and erase alike', async () => {
  await expect(readImport('userId\n1\n', { sheet: 'New' })).rejects.toThrow('not an .xlsx workbook');
  expect(await runCommand(['erase', '--file', path('hidden-sheet'), '--sheet', 'New', '--local'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('no sheet "New"; its sheets are "Old", "People"'),
  });
});

it('points to --sheet if the first of several sheets has no header', async () => {
  await expect(read('hidden-sheet', { as: 'objects' })).rejects.toThrow(
    '--sheet names another. "People" has no header',
  );
});

it('warns of numbers that are stored as text, until --decimal makes them numbers', async () => {
  const content = workbook(column(text('B2', '3')));
  expect(await readImport(content)).toMatchObject({ attributes: [{ a: '3' }], warnings: saying('stored as text') });
  expect(await readImport(content, { decimal: 'point' })).toMatchObject({ attributes: [{ a: 3 }], warnings: [] });
});

it('warns of hidden rows before it asks', async () => {
  expect(await read('filtered-rows')).toMatchObject({
    queued: 2,
    warnings: saying('1 row that a filter or a person has hidden, starting with row 3'),
  });
});

it('warns of hidden columns and merged cells', async () => {
  const after = '<cols><col min="2" max="2" hidden="true"/></cols><mergeCells><mergeCell ref="B2:B3"/></mergeCells>';
  const { warnings } = await readImport(workbook(column(text('B2', 'x'), ''), { after }));
  expect(warnings).toEqual(saying('"a", which the sheet hides', 'B2:B3'));
});

it('does not pass off a formula that was never calculated as an empty cell or a 0', async () => {
  const content = workbook(
    column('<c><f>1+1</f><v/></c>', '<c><f>1+1</f><v>0</v></c>', '<c t="str"><f>""</f><v/></c>'),
  );
  expect(await readImport(content)).toMatchObject({
    queued: 2,
    faults: saying('no saved result'),
    warnings: saying('"a" in row 3'),
  });
  expect(await readImport(content, { ignore: ['a'] })).toMatchObject({ queued: 3, warnings: [] });
});

it("applies --decimal to text cells only, without changing an event's id", async () => {
  const content = workbook(column(text('B2', '1.200,50'), text('B3', '1.200'), '<c><v>1.2</v></c>'));
  const values = async (options?) => (await readImport(content, options)).attributes.map(({ a }) => a);
  expect([await values(), await values({ decimal: 'comma' })]).toEqual([
    ['1.200,50', '1.200', 1.2],
    [1200.5, 1200, 1.2],
  ]);

  const events = workbook(
    column(text('B2', '1,5') + text('C2', 'paid')).replace('</row>', `${text('C1', 'event')}</row>`),
  );
  const [[plain], [converted]] = [
    await readEvents(events, { as: 'events' }),
    await readEvents(events, { as: 'events', decimal: 'comma' }),
  ];
  expect(converted).toMatchObject({ id: plain.id, data: { attributes: { a: 1.5 } } });
});

it('reads an emoji that is written as a character reference, and leaves out a pronunciation', async () => {
  const cell = '<c t="inlineStr"><is><r><t>&#128512;&amp;lt;</t></r><r><t>東</t></r><rPh><t>ひがし</t></rPh></is></c>';
  expect((await readImport(workbook(column(cell)))).attributes).toEqual([{ a: '😀&lt;東' }]);
});

it.each([
  ['unzips to a huge one', () => workbook(' '.repeat(26e6)), '25 MB unzipped'],
  [
    'has a cell in its far corner',
    () => workbook('<row\nr="1048576"><c\nr="XFD1048576"><v>1</v></c></row>'),
    '5,000,000 cells',
  ],
  [
    'repeats one long text',
    () => workbook(column(...Array(20_000).fill('<c t="s"><v>0</v></c>')), { shared: 'x'.repeat(5e6) }),
    '1,000 times its size',
  ],
  ['has a sheet that was cut short', () => workbook(column('<c><v>1</v></c>'), { after: '<!--' }), 'no readable .xlsx'],
])('refuses a workbook that %s', async (_, content, words) => {
  await expect(readImport(content())).rejects.toThrow(words);
});
