import { readYesOrNo } from '../values/booleans.js';
import { isZeroTime } from '../values/dates.js';
import { cleanIdentifier, isPlaceholder, isSpreadsheetError } from '../values/identifiers.js';
import { isRecord, tryExactJson } from '../values/json.js';
import { shorten } from '../values/text.js';
import { readDate, type DateOrder, type Ambiguity } from './dates.js';

/** An error in one row. That row is reported and left out, and the other rows are still imported. */
export class RowFault extends Error {}

const fault = (column: string, value: unknown, what: string) =>
  new RowFault(`${column} ${shorten(JSON.stringify(value), 80)} ${what}`);

/**
 * Returns a cell's value with text trimmed, or undefined if the cell is empty. In a format without types, such as CSV,
 * the words that programs write for "no value" also count as empty: NULL and \N from databases, and NaN from pandas.
 */
export function present(value: unknown, typed: boolean): unknown {
  if (typeof value !== 'string') return Number.isNaN(value) ? undefined : (value ?? undefined);
  const text = value.trim();
  if (text === '' || (!typed && (['NULL', '\\N', 'NaN'].includes(text) || isSpreadsheetError(text)))) return undefined;
  // Some programs write 007 as ="007", so that a spreadsheet keeps the leading zeros.
  return typed ? text : (/^="(.*)"$/.exec(text)?.[1] ?? text);
}

/** Whether an id's or a date's cell holds only a placeholder for "no value", such as `null` or `None`. */
export function isBlank(value: unknown, of?: 'object'): boolean {
  const clean = typeof value === 'string' ? cleanIdentifier(value) : undefined;
  return clean !== undefined && (clean === '' || isPlaceholder(clean, of));
}

/** Text becomes a number only if the number is written the same way, so `00420` and `1.50` stay text. */
export function typedValue(text: string): string | number | boolean {
  if (/^(true|false)$/i.test(text)) return text.toLowerCase() === 'true';
  return /^-?[\d.]{1,15}$/.test(text) && String(Number(text)) === text ? Number(text) : text;
}

export function textCell(column: string, value: unknown): string {
  if (typeof value === 'number' && Number.isSafeInteger(value)) return String(value);
  if (typeof value !== 'string') throw fault(column, value, 'must be text, or a whole number of up to 15 digits');
  return value;
}

/** Reads an id. One saved as a float, such as `42.0`, becomes its digits. `1E5` is kept, since it may be hexadecimal. */
export function idCell(column: string, value: unknown): string {
  const text = cleanIdentifier(textCell(column, value));
  const [, whole = '', fraction = '', exponent = '0'] =
    /^([1-9]\d*|0)[.,](0+)$/.exec(text) ?? /^([1-9])(?:[.,](\d+)|(?=e\+))e\+?(\d+)$/i.exec(text) ?? [];
  if (whole === '') return text;
  if (/^\d{1,3}[.,]000$/.test(text))
    throw fault(column, value, 'may have a mark for thousands; export the column as text');
  const [digits, length] = [whole + fraction, whole.length + Number(exponent)];
  if (/[1-9]/.test(digits.slice(length))) return text;
  const id = digits.slice(0, length);
  if (id.length === length && Number.isSafeInteger(Number(id))) return id;
  throw fault(column, value, 'was rounded by a spreadsheet, or may have been; export the column as text');
}

export function emailCell(column: string, value: unknown): string {
  const email = cleanIdentifier(textCell(column, value));
  if (!/^[^\s@,;<>]+@[^\s@,;<>]+$/.test(email)) throw fault(column, value, 'is not an email address');
  return email;
}

export function yesOrNoCell(column: string, value: unknown): boolean {
  const answer = readYesOrNo(value);
  if (answer === undefined) throw fault(column, value, 'is neither a yes nor a no; use true or false');
  return answer;
}

const AMBIGUITIES: Record<Ambiguity, string> = {
  order: 'could be day/month or month/day; say which with --date-order dmy or --date-order mdy',
  century: 'could be in this century or the last; write the year in full',
};

/** Reads a date. Returns undefined for a value that means "never set", such as 0 or 0001-01-01. */
export function dateCell(column: string, value: unknown, order?: DateOrder): Date | undefined {
  if (isBlank(value) || isZeroTime(value) || value === 0 || value === '0') return undefined;
  if (value instanceof Date && !Number.isNaN(Number(value))) return value;
  const text = typeof value === 'string' || typeof value === 'number' ? String(value) : '';
  if (/^[2-6]\d{4}([.,]\d+)?$/.test(text))
    throw fault(column, value, "looks like a spreadsheet's day number; format the column as a date");
  const date = readDate(text, order);
  if (date instanceof Date) return date;
  if (date) throw fault(column, value, AMBIGUITIES[date]);
  if (/:\d\d/.test(text) && /\s[a-z][a-z/_]{2,}$/i.test(text))
    throw fault(column, value, 'names its zone; give the offset, such as +11:00, or use UTC');
  throw fault(
    column,
    value,
    `is not a date${order ? ` in ${order} order` : ''}; use ISO 8601, or Unix seconds or milliseconds`,
  );
}

export function objectCell(column: string, value: unknown): Record<string, unknown> {
  const json = typeof value === 'string' ? tryExactJson(value) : value;
  if (!isRecord(json)) throw new RowFault(`${column} is not a JSON object`);
  return json;
}
