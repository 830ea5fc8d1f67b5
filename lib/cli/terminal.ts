import { styleText } from 'node:util';
import { escapeCharacter } from '../values/json.js';
import { count, cut } from '../values/text.js';

export type Cell = string | number | null | undefined | { text: string; colour?: Colour; alignRight?: boolean };
type Colour = 'green' | 'yellow' | 'red' | 'dim';

/** Control characters, and those that reorder or break a line, which a payload could use to forge output. */
const UNSAFE = /[\p{Cc}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu;

/** Escapes the unsafe characters, so that untrusted text prints as one plain line. */
export function clean(text: string): string {
  return text.replace(UNSAFE, escapeCharacter);
}

/** JSON that is safe to show, and still parses to the same value. */
export function toJson(value: unknown): string {
  return JSON.stringify(value, null, 2).split('\n').map(clean).join('\n');
}

/** A table cuts a longer cell, and says so. `--json` has the whole value. */
const MAX_CELL_LENGTH = 2000;
/** A longer cell sticks out of its column, so that one such cell does not pad every row. */
const MAX_COLUMN_WIDTH = 120;

const COLOURS: Record<string, Colour> = {
  delivered: 'green',
  ok: 'green',
  sent: 'green',
  retrying: 'yellow',
  dead: 'red',
  failed: 'red',
  refused: 'red',
};

/** A table cell that shows a state, such as `dead`, in that state's colour. */
export function stateCell(state: string): Cell {
  return { text: state, colour: COLOURS[state] ?? 'dim' };
}

/** Formats rows as aligned columns. Columns of numbers are aligned to the right. */
export function table(rows: readonly (readonly Cell[])[], indent = ''): string {
  const textOf = (cell: Cell) => {
    if (typeof cell === 'number') return cell.toLocaleString('en-US');
    const text = (typeof cell === 'object' ? cell?.text : cell) ?? '';
    const shown = cut(text, MAX_CELL_LENGTH);
    return clean(shown) + (shown === text ? '' : `… (${count(text.length - shown.length, 'more character')})`);
  };
  const widths: number[] = [];
  const numeric: boolean[] = [];
  for (const row of rows) {
    for (const [column, cell] of row.entries()) {
      const { length } = textOf(cell);
      if (length <= MAX_COLUMN_WIDTH) widths[column] = Math.max(widths[column] ?? 0, length);
      numeric[column] ||= typeof cell === 'number' || (typeof cell === 'object' && !!cell?.alignRight);
    }
  }
  const coloured = process.stdout.isTTY && process.stdout.hasColors();
  const format = (cell: Cell, column: number) => {
    const text = numeric[column]
      ? textOf(cell).padStart(widths[column] ?? 0)
      : textOf(cell).padEnd(widths[column] ?? 0);
    return coloured && typeof cell === 'object' && cell?.colour ? styleText(cell.colour, text) : text;
  };
  return rows.map((row) => (indent + row.map(format).join('  ')).trimEnd()).join('\n');
}

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

/** Prints a command's result: as one JSON document with --json, and otherwise as text for a person. */
export function show(options: { json?: boolean }, result: unknown, forPeople: () => string): void {
  print(options.json ? toJson(result) : forPeople());
}

/** Prints a line on standard error, so that standard output holds only the command's result. */
export function note(text: string): void {
  process.stderr.write(`${clean(text)}\n`);
}
