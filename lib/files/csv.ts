import { CsvError, parse } from 'csv-parse/sync';
import { UserError } from '../values/faults.js';
import { MAX_RECORD_MB } from './limits.js';

export type CsvRecord = { line: number } & ({ cells: string[] } | { fault: string });

/** How many lines are parsed at a time, unless one record has more. */
const BATCH_LINES = 2000;

const COMMON = { record_delimiter: '\n', relax_column_count: true, trim: true } as const;

/** Parses a single line, and allows a stray quote inside a cell. */
export function parseLine(line: string, delimiter: string): string[] | undefined {
  try {
    return parse(line, { ...COMMON, delimiter, relax_quotes: true })[0];
  } catch {
    return undefined;
  }
}

/** Parses lines as they come. After a line with a broken quote, parsing starts again at the next line. */
export class CsvReader {
  /** The lines that have not been parsed yet start at the index `next`. */
  private pending: string[] = [];
  private next = 0;
  private pendingLength = 0;
  /** While a quote is open, parsing waits until there is this much text, so that a long cell is not parsed over and over. */
  private retryAtLength = 0;

  constructor(
    private readonly fileName: string,
    private readonly delimiter: string,
    private readonly columns: number,
    /** The number of the first line that has not been parsed. */
    private line: number,
  ) {}

  *read(lines: readonly string[], atEnd: boolean): Generator<CsvRecord[]> {
    for (const line of lines) this.pending.push(line);
    this.pendingLength += lengthOf(lines);
    if (this.pendingLength < this.retryAtLength && !atEnd) return;

    for (let size = BATCH_LINES; this.next < this.pending.length;) {
      const isAll = this.next + size >= this.pending.length;
      const { records, fault } = this.parseNext(size);
      if (records.length > 0) yield records;
      const isOpen = fault === 'CSV_QUOTE_NOT_CLOSED';
      if (isOpen && isAll && !atEnd) break;
      if (fault && !(isOpen && !isAll)) {
        yield [this.takeBrokenLine(fault)];
        // Starting small keeps a file with many broken lines from being parsed over and over.
        size = 1;
      } else size = records.length > 0 ? Math.min(size * 2, BATCH_LINES) : size * 2;
    }

    [this.pending, this.next] = [this.pending.slice(this.next), 0];
    this.pendingLength = lengthOf(this.pending);
    this.retryAtLength = Math.min(this.pendingLength * 4, MAX_RECORD_MB * 1e6);
    if (this.pendingLength >= MAX_RECORD_MB * 1e6)
      throw new UserError(
        `${this.fileName}, line ${this.line}: a quote opens, and is not closed within ${MAX_RECORD_MB} MB, the limit for one row. Close the quote, or shorten the cell.`,
      );
  }

  /** Parses up to `size` lines, and moves past the valid records. `fault` is the code of the error that stopped it. */
  private parseNext(size: number): { records: CsvRecord[]; fault?: string } {
    const records: CsvRecord[] = [];
    const on_record = (cells: string[]) => {
      const lines = cells.reduce((total, cell) => total + (cell.includes('\n') ? cell.split('\n').length - 1 : 0), 1);
      // A quote that was left open and is closed by another row's makes one long record of the wrong width.
      if (lines > 1 && cells.length !== this.columns) throw new CsvError('CSV_INVALID_CLOSING_QUOTE', '', {} as never);
      records.push({ line: this.line, cells });
      this.line += lines;
      this.next += lines;
      return null;
    };
    try {
      const text = `${this.pending.slice(this.next, this.next + size).join('\n')}\n`;
      parse(text, { ...COMMON, delimiter: this.delimiter, on_record });
      return { records };
    } catch (error) {
      if (error instanceof CsvError) return { records, fault: error.code };
      throw error;
    }
  }

  private takeBrokenLine(fault: string): CsvRecord {
    const [text = '', line] = [this.pending[this.next++], this.line++];
    // A quote inside an unquoted cell, as in 5" disk, is an ordinary character, so try the line again by itself.
    const cells = fault === 'INVALID_OPENING_QUOTE' ? parseLine(text, this.delimiter) : undefined;
    return cells ? { line, cells } : { line, fault: 'a quote is not closed, or text follows a closing quote' };
  }
}

const lengthOf = (lines: readonly string[]) => lines.reduce((sum, line) => sum + line.length + 1, 0);
