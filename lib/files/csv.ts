import { CsvError, parse } from 'csv-parse/sync';

export type CsvRecord = { line: number } & ({ cells: string[] } | { fault: string });

/** A quote still open after this many lines is taken to be a mistake. */
const MAX_RECORD_LINES = 2000;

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
  private pending: string[] = [];

  constructor(
    private readonly delimiter: string,
    private readonly columns: number,
    /** The number of the first pending line. */
    private line: number,
  ) {}

  read(lines: readonly string[], atEnd: boolean): CsvRecord[] {
    const records: CsvRecord[] = [];
    this.pending = this.pending.concat(lines);
    while (this.pending.length > 0) {
      const fault = this.parsePending(records);
      if (!fault) break;
      if (fault === 'CSV_QUOTE_NOT_CLOSED' && !atEnd && this.pending.length < MAX_RECORD_LINES) break;
      // A quote inside an unquoted cell, as in 5" disk, is an ordinary character, so try the line again by itself.
      const line = this.pending.shift() ?? '';
      const cells = fault === 'INVALID_OPENING_QUOTE' ? parseLine(line, this.delimiter) : undefined;
      records.push(
        cells
          ? { line: this.line++, cells }
          : { line: this.line++, fault: 'a quote is not closed, or text follows a closing quote' },
      );
    }
    return records;
  }

  /** Moves the valid records from the front of `pending` to `records`. Returns the code of the error that stopped it. */
  private parsePending(records: CsvRecord[]): string | undefined {
    const first = this.line;
    const on_record = (cells: string[]) => {
      const lines = cells.reduce((total, cell) => total + (cell.includes('\n') ? cell.split('\n').length - 1 : 0), 1);
      // A quote that was left open and is closed by another row's makes one long record of the wrong width.
      if (lines > 1 && cells.length !== this.columns) throw new CsvError('CSV_INVALID_CLOSING_QUOTE', '', {} as never);
      records.push({ line: this.line, cells });
      this.line += lines;
      return null;
    };
    try {
      parse(`${this.pending.join('\n')}\n`, { ...COMMON, delimiter: this.delimiter, on_record });
      return undefined;
    } catch (error) {
      if (error instanceof CsvError) return error.code;
      throw error;
    } finally {
      this.pending = this.pending.slice(this.line - first);
    }
  }
}
