import type { Advance } from './input.js';

export interface Row {
  line: number;
  cells: [column: string, value: unknown][];
  /** Whether the values came with their own types, as in JSON. */
  typed: boolean;
}

export interface BadRow {
  line: number;
  fault: string;
}

/** What a command needs of a table's columns. It also tells the header from a title above it. */
export interface HeaderRule {
  /** The needed column that is missing from these names, or undefined if they can be the header. */
  lacks(names: readonly string[]): string | undefined;
  /** What to do about a file that has no such header. */
  advice: string;
  /** Throws if the header cannot be used. */
  check?(names: readonly string[]): void;
  /** Whether the command uses this column. A reader may leave the cells of other columns empty. */
  reads(name: string): boolean;
  holdsIds(name: string): boolean;
}

/** A file of rows, whatever its format. */
export interface Rows {
  name: string;
  /** The total for the progress bar, which the amounts passed to `advance` add up to. */
  size: number;
  /** What a row's `line` counts, if not lines. */
  unit?: 'row';
  delimiter?: string;
  /** A workbook has types, but people often store its numbers as text. */
  isWorkbook?: boolean;
  /** What a person should know about the file before they agree to act on it. */
  warnings?: string[];
  /** Goes through the rows from the first, some at a time. Empty rows are left out. */
  read: (advance?: Advance) => AsyncIterable<(Row | BadRow)[]> | Iterable<(Row | BadRow)[]>;
}

export function whereIs({ name, unit }: Rows, { line }: Row | BadRow): string {
  return `${name}, ${unit ?? 'line'} ${line}`;
}
