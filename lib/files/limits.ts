// Limits that every format shares, so that a small file cannot exhaust memory or time. docs/files.md lists them all.
import { count } from '../values/text.js';
import { tooLarge, type Input } from './input.js';

/** The limit for one row or event. No valid one comes near it; it stops a small gzip file from filling memory. */
export const MAX_RECORD_MB = 8;

/** As many as a sheet in Excel has. */
export const MAX_COLUMNS = 16_384;
export const TOO_WIDE = `it has over ${count(MAX_COLUMNS, 'column')}`;

/** Gzip cannot compress by much more than this ratio, so other formats are held to it too. */
const MAX_EXPANSION = 1000;
const ALWAYS_ALLOWED_MB = 100;

/** Workbooks and Parquet store a repeated value once. `bytes` is the size of the cells with every repeat written out. */
export function checkExpansion(input: Input, bytes: number): void {
  if (bytes <= Math.max(ALWAYS_ALLOWED_MB * 1e6, input.bytes * MAX_EXPANSION)) return;
  const limit = `${ALWAYS_ALLOWED_MB} MB once repeated values are written out, which is over ${count(MAX_EXPANSION, 'time')} its size`;
  throw tooLarge(input, limit, 'Leave the long columns out with --ignore, or save it as CSV.');
}
