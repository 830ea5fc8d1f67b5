import { parseIso } from '../../values/dates.js';
import { count } from '../../values/text.js';
import { tooLarge, type Input } from '../input.js';
import { numberReader, type NumberReader } from './number-formats.js';
import { INSTEAD, type Workbook } from './workbook.js';
import { isTrue, textCollector, unescapeText, visitXml, type Attributes } from './xml.js';

/** Every row is given a cell for every column, so the empty cells of a table count too. */
const MAX_CELLS = 5_000_000;

export interface Cell {
  /** Counted from 0. */
  column: number;
  value?: unknown;
  /** The number that the cell holds, if its format shows it as a code such as 00731. */
  unpadded?: string;
  /** Set for a formula whose result is not in the file, or is the 0 that some libraries write in place of one. */
  result?: 'missing' | 'zero';
}

export interface SheetRow {
  line: number;
  hidden: boolean;
  cells: Cell[];
}

export interface Sheet {
  /** Only the rows that have something in them. */
  rows: SheetRow[];
  /** Ranges of columns, counted from 0. */
  hiddenColumns: [first: number, last: number][];
  /** Such as A2:A5. */
  mergedRanges: string[];
}

export function parseSheet(input: Input, xml: string, workbook: Workbook): Sheet {
  const sheet: Sheet = { rows: [], hiddenColumns: [], mergedRanges: [] };
  const readCell = cellReader(workbook);
  const inlineText = textCollector();
  let row: SheetRow = { line: 0, hidden: false, cells: [] };
  let stored: StoredCell = {};
  let [column, width] = [-1, 0];

  function finishCell(): void {
    const cell = { column, ...readCell(stored, inlineText.take()) };
    if (cell.value === '') cell.value = undefined;
    if (cell.value === undefined && !cell.result) return;
    if (row.cells.push(cell) === 1) sheet.rows.push(row);
    width = Math.max(width, column + 1);
    if (row.line * width > MAX_CELLS)
      throw tooLarge(input, `${count(MAX_CELLS, 'cell')}, counting the empty ones`, INSTEAD);
  }
  // A row or a cell that gives no address comes next after the last one.
  function startRow({ r, hidden, ht }: Attributes): void {
    row = { line: Number(r) || row.line + 1, hidden: isTrue(hidden) || Number(ht) === 0, cells: [] };
    column = -1;
  }
  function startCell({ r = '', t, s }: Attributes): void {
    const letters = /^[A-Z]*/.exec(r.toUpperCase())?.[0] ?? '';
    column = letters ? [...letters].reduce((sum, letter) => sum * 26 + parseInt(letter, 36) - 9, 0) - 1 : column + 1;
    stored = { type: t, style: s };
  }

  visitXml(xml, {
    open: {
      ...inlineText.open,
      row: startRow,
      c: startCell,
      col: ({ min, max, hidden }) => isTrue(hidden) && sheet.hiddenColumns.push([Number(min) - 1, Number(max) - 1]),
      mergeCell: ({ ref = '' }) => sheet.mergedRanges.push(ref),
    },
    close: {
      ...inlineText.close,
      f: () => (stored.isFormula = true),
      v: (text) => (stored.text = text),
      c: finishCell,
    },
  });
  return sheet;
}

interface StoredCell {
  type?: string;
  style?: string;
  text?: string;
  isFormula?: boolean;
}

function cellReader(workbook: Workbook): (stored: StoredCell, inlineText: string) => Omit<Cell, 'column'> {
  const readers = new Map<string, NumberReader>();
  function readNumber(text: string, style: string): Omit<Cell, 'column'> {
    if (Number.isNaN(Number(text)) && !/^nan$/i.test(text)) throw new Error('a cell of numbers holds something else');
    if (!Number.isFinite(Number(text))) return { value: Number(text) };
    const pattern = workbook.formats[Number(style)] ?? 'General';
    const reader = readers.get(pattern) ?? numberReader(pattern, workbook.from1904);
    readers.set(pattern, reader);
    const { value, padded } = reader(text);
    return padded ? { value, unpadded: text } : { value };
  }

  return ({ type = 'n', style = '0', text, isFormula }, inlineText) => {
    if (type === 'inlineStr') return { value: inlineText.trim() };
    if (type === 'str' && text !== undefined) return { value: unescapeText(text).trim() };
    if (!text?.trim()) return isFormula ? { result: 'missing' } : {};
    switch (type) {
      case 'n':
        return isFormula && text === '0' && workbook.needsCalculating
          ? { ...readNumber(text, style), result: 'zero' }
          : readNumber(text, style);
      case 's':
        if (workbook.sharedStrings[Number(text)] === undefined)
          throw new Error('a cell refers to text that is missing');
        return { value: workbook.sharedStrings[Number(text)] };
      case 'b':
        return { value: isTrue(text) };
      case 'd':
        return { value: parseIso(text) ?? text };
      // An error such as #N/A counts as empty, as it does in CSV.
      case 'e':
        return {};
      default:
        throw new Error('a cell has an unknown type');
    }
  };
}
