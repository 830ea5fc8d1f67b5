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

/** How a table's header is told from a title above it. */
export interface HeaderRule {
  /** The needed column that is missing from these names, or undefined if they can be the header. */
  lacks(names: readonly string[]): string | undefined;
  /** What to do about a file that has no such header. */
  advice: string;
  /** Throws if the header cannot be used. */
  check?(names: readonly string[]): void;
}

/** A file of rows, whatever its format. */
export interface Rows {
  name: string;
  /** The total for the progress bar, which the amounts passed to `advance` add up to. */
  size: number;
  /** What a row's `line` counts, if not lines. */
  unit?: 'row';
  delimiter?: string;
  /** Goes through the rows from the first, some at a time. Empty rows are left out. */
  read: (advance?: Advance) => AsyncIterable<(Row | BadRow)[]> | Iterable<(Row | BadRow)[]>;
}

export function whereIs({ name, unit }: Rows, { line }: Row | BadRow): string {
  return `${name}, ${unit ?? 'line'} ${line}`;
}
