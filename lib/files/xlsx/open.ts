import { messageOf, UserError } from '../../values/faults.js';
import { chunks } from '../../values/lists.js';
import { count, shorten } from '../../values/text.js';
import type { Advance, Input } from '../input.js';
import { checkExpansion } from '../limits.js';
import type { BadRow, HeaderRule, Row, Rows } from '../row.js';
import { findHeader, MAX_TITLE_LINES } from '../table.js';
import { parseSheet, type Cell, type Sheet, type SheetRow } from './sheet.js';
import { openWorkbook } from './workbook.js';

const BATCH_CELLS = 5000;
const RECALCULATE = 'open the file in a spreadsheet and save it again';
const quoted = (names: string[]) => names.map((name) => `"${name}"`).join(', ');

/** Reads the sheet named `wanted`, or else the first visible sheet that has anything in it. */
export async function openSpreadsheet(input: Input, rule: HeaderRule, wanted?: string): Promise<Rows> {
  const { name } = input;
  const { sheet, label, warnings } = await chooseSheet(input, wanted).catch((error: unknown) => {
    if (error instanceof UserError) throw error;
    const why = shorten(messageOf(error).split('\n')[0] ?? '', 100);
    throw new UserError(
      `${name} is a zip file but no readable .xlsx spreadsheet (${why}); unpack it, or save it as CSV.`,
    );
  });
  const top = sheet.rows.slice(0, MAX_TITLE_LINES);
  checkExpansion(input, textLength(top));
  const candidates = top.map((row, index) => ({ index, names: Array.from(valuesOf(row), toName) }));
  const { index, names } = findHeader(label, candidates, rule);

  const isRead = names.map((column) => rule.reads(column));
  const rows = sheet.rows.slice(index + 1);
  const readRows = rows.map((row) => ({ ...row, cells: row.cells.filter(({ column }) => isRead[column]) }));
  checkExpansion(input, textLength(readRows));
  warnings.push(...warningsFor({ ...sheet, rows: readRows }, names, rule).map((warning) => `${name}: ${warning}`));

  function toRow(row: SheetRow): Row | BadRow {
    const { line } = row;
    const formula = row.cells.find(({ result }) => result === 'missing');
    if (formula) return { line, fault: `${names[formula.column]} is a formula with no saved result; ${RECALCULATE}` };
    const values = valuesOf(row);
    return { line, typed: true, cells: names.map((column, place) => [column, values[place]]) };
  }
  function* read(advance?: Advance): Generator<(Row | BadRow)[]> {
    for (const some of chunks(readRows, Math.ceil(BATCH_CELLS / names.length))) {
      yield some.map(toRow);
      advance?.(some.length);
    }
  }
  return { name, size: rows.length, unit: 'row', isWorkbook: true, warnings, read };
}

/** `label` is what to call the sheet if it turns out to have no header. */
async function chooseSheet(
  input: Input,
  wanted?: string,
): Promise<{ sheet: Sheet; label: string; warnings: string[] }> {
  const workbook = await openWorkbook(input);
  const all = quoted(workbook.sheets.map(({ name }) => name));
  // Excel does not let two sheets' names differ only in case.
  const candidates = workbook.sheets.filter(({ name, hidden }) =>
    wanted === undefined ? !hidden : name.trim().toLowerCase() === wanted.trim().toLowerCase(),
  );
  if (wanted !== undefined && candidates.length === 0)
    throw new UserError(`${input.name} has no sheet "${wanted}"; its sheets are ${all}.`);
  for (const { name, readXml } of candidates) {
    const sheet = parseSheet(input, readXml(), workbook);
    if (sheet.rows.length === 0) continue;
    if (wanted !== undefined || workbook.sheets.length === 1) return { sheet, label: input.name, warnings: [] };
    const several = `${input.name} has several sheets (${all}); reading only "${name}". --sheet names another.`;
    return { sheet, label: `${several} "${name}"`, warnings: [several] };
  }
  if (wanted !== undefined) throw new UserError(`The sheet "${wanted}" of ${input.name} is empty.`);
  const hidden = quoted(workbook.sheets.filter((sheet) => sheet.hidden).map(({ name }) => name));
  throw new UserError(`${input.name} is empty${hidden && `, but for the hidden ${hidden}, which --sheet can name`}.`);
}

/** Where the file holds something other than what its owner sees. `rows` has only the cells that will be read. */
function warningsFor({ rows, hiddenColumns, mergedRanges }: Sheet, names: string[], rule: HeaderRule): string[] {
  const warnings: string[] = [];
  const hiddenRows = rows.filter(({ hidden }) => hidden);
  if (hiddenRows[0])
    warnings.push(
      `reading ${count(hiddenRows.length, 'row')} that a filter or a person has hidden, starting with row ${hiddenRows[0].line}. To leave hidden rows out, copy the visible ones to a new sheet.`,
    );
  const hiddenNames = names.filter(
    (name, column) => rule.reads(name) && hiddenColumns.some(([first, last]) => first <= column && column <= last),
  );
  if (hiddenNames.length > 0) warnings.push(`reading ${quoted(hiddenNames)}, which the sheet hides.`);
  const merged = mergedRanges.find((range) => parseInt(range.replace(/^\D+/, '')) >= (rows[0]?.line ?? Infinity));
  if (merged)
    warnings.push(`in merged cells such as ${merged}, only the first cell has the value, and the others are empty.`);

  function findCell(test: (cell: Cell) => boolean): (Cell & { where: string }) | undefined {
    const row = rows.find(({ cells }) => cells.some(test));
    const cell = row?.cells.find(test);
    return cell && { ...cell, where: `"${names[cell.column]}" in row ${row?.line}` };
  }
  const id = findCell(({ column, unpadded }) => unpadded !== undefined && rule.holdsIds(names[column] ?? ''));
  if (id)
    warnings.push(
      `${id.where} shows ${String(id.value)}, but the cell holds ${id.unpadded}. Ids are read as they are shown; if they should not be, format the column as General.`,
    );
  const zero = findCell(({ result }) => result === 'zero');
  if (zero)
    warnings.push(`${zero.where} is a formula whose saved result, 0, may never have been calculated; ${RECALCULATE}.`);
  return warnings;
}

/** A row's values by their column, with holes for the empty cells. */
function valuesOf({ cells }: SheetRow): unknown[] {
  const values: unknown[] = [];
  for (const { column, value } of cells) values[column] = value;
  return values;
}

function toName(value: unknown): string {
  return value instanceof Date ? (value.toJSON() ?? '').replace('T00:00:00.000Z', '') : String((value as string) ?? '');
}

function textLength(rows: SheetRow[]): number {
  return rows
    .flatMap(({ cells }) => cells)
    .reduce((sum, { value }) => sum + (typeof value === 'string' ? value.length : 0), 0);
}
