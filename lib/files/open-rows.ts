import { UserError } from '../values/faults.js';
import { binaryFormat } from './encoding.js';
import { firstChunk, type Input, type Warn } from './input.js';
import { openJsonDocument, openJsonLines } from './json.js';
import type { HeaderRule, Rows } from './row.js';
import { openTable } from './table.js';
import { openText, readText, type TextFile } from './text.js';

export interface OpenOptions {
  warn: Warn;
  encoding?: string;
  /** The name of a workbook's sheet. */
  sheet?: string;
  /** Reads text that has no header, such as one id a line. Returns undefined if the text is a table after all. */
  asList?: (file: TextFile) => Promise<Rows | undefined>;
}

/** Chooses a reader by the file's content, since a pipe has no name. Each format's library is loaded only if needed. */
export async function openRows(
  input: Input,
  rule: HeaderRule,
  { warn, encoding, sheet, asList }: OpenOptions,
): Promise<Rows> {
  const format = binaryFormat(await firstChunk(input));
  if (format === 'zip') return (await import('./xlsx/open.js')).openSpreadsheet(input, rule, sheet);
  if (sheet !== undefined && format !== 'xls')
    throw new UserError(`${input.name} is not an .xlsx workbook, so leave out --sheet.`);
  if (format === 'parquet') return (await import('./parquet/open.js')).openParquet(input, rule);
  if (format === 'xls')
    throw new UserError(`${input.name} is an old or password-protected spreadsheet; save it as .xlsx or CSV.`);

  const file = await openText(input, warn, encoding);
  let start = '';
  for await (const text of readText(file)) if ((start = (start + text).trimStart()).length > 1000) break;
  if (start === '') throw new UserError(`${file.name} is empty.`);
  if (/^(\[\s*[{[\]]|\{\s*\n)/.test(start)) return openJsonDocument(file, start.startsWith('['));
  if (start.startsWith('{') || /\.(jsonl|ndjson)(\.gz)?$/i.test(file.name)) return openJsonLines(file);
  return (await asList?.(file)) ?? openTable(file, rule);
}
