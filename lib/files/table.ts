import { UserError } from '../values/faults.js';
import { shorten } from '../values/text.js';
import { CsvReader, parseLine, type CsvRecord } from './csv.js';
import type { Advance } from './input.js';
import { MAX_COLUMNS, TOO_WIDE } from './limits.js';
import type { BadRow, HeaderRule, Row, Rows } from './row.js';
import { DAMAGED, readLines, type TextFile } from './text.js';

const DELIMITERS = [',', ';', '\t', '|'];
export const MAX_TITLE_LINES = 50;
/** The search for a header stops after this many characters, since it parses each line once for each delimiter. */
const MAX_TITLE_LENGTH = 1e6;
const MAX_LISTED_LENGTH = 2000;

/** What psql, MySQL and Markdown draw under a header, and what psql prints under the rows. */
const RULE = /^[\s|+:]*-[-\s|+:]*$/;
export const FOOTER = /^\(\d+ \p{L}+\)$/u;

export async function firstLines(file: TextFile): Promise<string[]> {
  const head: string[] = [];
  let length = 0;
  for await (const lines of readLines(file))
    for (const line of lines)
      if (head.push(line) >= MAX_TITLE_LINES || (length += line.length) > MAX_TITLE_LENGTH) return head;
  return head;
}

/** Picks the header from a file's first rows. A line of CSV is a candidate once for each possible delimiter. */
export function findHeader<Candidate extends { names: string[] }>(
  name: string,
  candidates: Candidate[],
  rule: HeaderRule,
): Candidate {
  // A title can be one word that is also a column's name, so a wider header is preferred.
  const fitting = candidates.filter(({ names }) => names.length <= MAX_COLUMNS && !rule.lacks(names));
  const header = fitting.find(({ names }) => names.filter(Boolean).length > 1) ?? fitting[0];
  if (header) {
    rule.check?.(header.names);
    return header;
  }
  const names = candidates.toSorted((one, other) => other.names.length - one.names.length)[0]?.names ?? [];
  if (names.length > MAX_COLUMNS) throw new UserError(`${name} is too large: ${TOO_WIDE}.`);
  throw new UserError(
    `${name} has no header with ${rule.lacks(names)}. Its columns seem to be: ${shorten(names.join(', '), MAX_LISTED_LENGTH)}. ${rule.advice}`,
  );
}

/** A table as CSV with any delimiter, or as psql draws it. */
export async function openTable(file: TextFile, rule: HeaderRule): Promise<Rows> {
  const head = await firstLines(file);
  const candidates = head.flatMap((line, index) =>
    DELIMITERS.map((delimiter) => ({ index, delimiter, names: parseLine(line, delimiter) ?? [] })),
  );
  const { index, delimiter, names } = findHeader(file.name, candidates, rule);
  if (file.damaged && names.join().includes('\uFFFD'))
    throw new UserError(`${file.name}, line ${index + 1}: ${DAMAGED}.`);
  const ruleLine = head[index + 1] ?? '';
  const drawn = RULE.test(ruleLine) && ruleLine.includes('--') && (delimiter === '|' || names.length === 1);
  const needed = names.findLastIndex(Boolean) + 1;

  function toRows(record: CsvRecord): (Row | BadRow)[] {
    if ('fault' in record) return [record];
    const { line, cells } = record;
    if (cells.every((cell) => cell === '') || (cells.length === 1 && FOOTER.test(cells[0] ?? ''))) return [];
    // Files that were joined together repeat their header.
    if (names.every((name, column) => name === cells[column]?.replace(/^\uFEFF/, ''))) return [];
    if (cells.length < needed || cells.slice(names.length).some(Boolean))
      return [{ line, fault: `it has ${cells.length} cells, and the header has ${needed}` }];
    if (file.damaged && cells.some((cell) => cell.includes('\uFFFD'))) return [{ line, fault: DAMAGED }];
    return [{ line, typed: false, cells: names.slice(0, needed).map((name, column) => [name, cells[column]]) }];
  }

  async function* read(advance?: Advance): AsyncGenerator<(Row | BadRow)[]> {
    const reader = drawn
      ? drawnReader(ruleLine, index + 2)
      : new CsvReader(file.name, delimiter, names.length, index + 2);
    let toSkip = index + 1;
    for await (const lines of readLines(file, advance)) {
      for (const records of reader.read(lines.slice(toSkip), false)) yield records.flatMap(toRows);
      toSkip = Math.max(0, toSkip - lines.length);
    }
    for (const records of reader.read([], true)) yield records.flatMap(toRows);
  }
  return { name: file.name, size: file.bytes, delimiter, read };
}

/** Reads a table drawn with bars, as psql prints it. Nothing is quoted, and a + ends a cell that continues below. */
function drawnReader(ruleLine: string, line: number): { read: (lines: string[], atEnd: boolean) => CsvRecord[][] } {
  let continued = false;
  const toRecords = (text: string): CsvRecord[] => {
    const isRest = continued;
    const record = { line: line++, cells: text.split('|').map((cell) => cell.trim()) };
    if (RULE.test(text) && text.includes('--')) return [];
    continued = text.includes('+|') || (text.endsWith('+') && text.length === ruleLine.length);
    if (isRest) return [];
    return [
      continued ? { line: record.line, fault: 'a cell goes over several lines; export with psql --csv' } : record,
    ];
  };
  return { read: (lines) => [lines.flatMap(toRecords)] };
}
