import { Unzip, UnzipInflate } from 'fflate';
import readExcelFile from 'read-excel-file/node';
import { UserError } from '../values/faults.js';
import { exactNumber } from '../values/json.js';
import { chunks } from '../values/lists.js';
import { count } from '../values/text.js';
import { readWhole, tooLarge, type Advance, type Input, type Warn } from './input.js';
import type { HeaderRule, Row, Rows } from './row.js';
import { findHeader, MAX_TITLE_LINES } from './table.js';

/** A workbook is read whole, since its cells refer to tables of text and styles elsewhere in it. */
const MAX_UNZIPPED_MB = 25;
/** The library fills in every cell up to the last row and column. */
const MAX_CELLS = 5_000_000;
const INSTEAD = 'Save it as CSV, which has no limit.';
const SLICE_BYTES = 4096;

/** The first sheet that has anything in it. */
export async function openSpreadsheet(input: Input, rule: HeaderRule, warn: Warn): Promise<Rows> {
  const { name } = input;
  const bytes = await readWhole(input, MAX_UNZIPPED_MB, INSTEAD);
  const sheets = await readSheets(input, bytes).catch((error: unknown) => {
    throw error instanceof UserError
      ? error
      : new UserError(`${name} is a zip file but no readable .xlsx spreadsheet; unpack it, or save it as CSV.`);
  });
  const [first, ...others] = sheets.filter(({ data }) => data.length > 0);
  if (!first) throw new UserError(`${name} is empty.`);
  if (others.length > 0) warn(`${name} has several sheets; reading only "${first.sheet}".`);

  const candidates = first.data
    .slice(0, MAX_TITLE_LINES)
    .map((row, index) => ({ index, names: row.map((cell) => String(cell ?? '')) }));
  const { index, names } = findHeader(name, candidates, rule);
  function* read(advance?: Advance): Generator<Row[]> {
    let line = index + 1;
    for (const some of chunks(first?.data.slice(line) ?? [], 500)) {
      yield some.flatMap((row): Row[] =>
        ++line && row.every((cell) => cell === null)
          ? []
          : [{ line, typed: true, cells: names.map((column, place) => [column, row[place]]) }],
      );
      advance?.(some.length);
    }
  }
  return { name, size: first.data.length, unit: 'row', read };
}

async function readSheets(input: Input, bytes: Buffer) {
  checkSize(input, bytes);
  return readExcelFile(bytes, { parseNumber });
}

/** A spreadsheet keeps 15 digits, and pads a longer number with zeros. That stays visible, so it cannot pass for an id. */
function parseNumber(text: string): number | string {
  if (Math.abs(Number(text)) < 1e15) return Number(text);
  return /^\d{15}0*[1-9]\d*$/.test(text) ? exactNumber(text) : Number(text).toExponential();
}

/** Unzips the workbook without keeping it, because the sizes that a zip file states can be false. */
function checkSize(input: Input, bytes: Buffer): void {
  let [unzipped, cells] = [0, 0];
  const unzip = new Unzip((entry) => {
    let [rows, columns, before] = [0, 0, ''];
    entry.ondata = (error, data, final) => {
      if (error) throw error;
      unzipped += data.length;
      const text = before + Buffer.from(data).toString('latin1');
      for (const [, letters = '', row] of text.matchAll(/ r=["']([A-Z]*)(\d+)/g)) {
        rows = Math.max(rows, Number(row));
        if (letters.length > 1 || columns < 26)
          columns = Math.max(
            columns,
            [...letters].reduce((sum, letter) => sum * 26 + letter.charCodeAt(0) - 64, 0),
          );
      }
      before = text.slice(-20);
      if (final) cells += rows * Math.max(1, columns);
    };
    entry.start();
  });
  unzip.register(UnzipInflate);
  for (let start = 0; start < bytes.length; start += SLICE_BYTES) {
    unzip.push(bytes.subarray(start, start + SLICE_BYTES), start + SLICE_BYTES >= bytes.length);
    if (unzipped > MAX_UNZIPPED_MB * 1e6) throw tooLarge(input, `${MAX_UNZIPPED_MB} MB unzipped`, INSTEAD);
  }
  if (cells > MAX_CELLS) throw tooLarge(input, `${count(MAX_CELLS, 'cell')}, counting the empty ones`, INSTEAD);
}
