// A workbook stores a date, a time and a postcode all as numbers. Only the cell's number format says which it is.
import { format, getFormatInfo, tokenize } from 'numfmt';
import { DAY_MS, unixSeconds } from '../../values/dates.js';
import { exactNumber } from '../../values/json.js';

/** Excel allows no longer format, and a longer one could make every cell slow to read. */
const MAX_FORMAT_LENGTH = 255;
/** The day number of 1 January 1970, and how many days later the 1904 system starts. */
const UNIX_EPOCH_DAY = 25_569;
const DAYS_TO_1904 = 1462;
/** A cell that shows only a time, but holds a day after 1900, is a whole date in a narrow format. */
const DAYS_IN_1900 = 366;

/** Reads the number in a cell. `padded` says that the value is text which the format made from it, such as 00731. */
export type NumberReader = (stored: string) => { value: unknown; padded?: boolean };

export function numberReader(pattern: string, from1904: boolean): NumberReader {
  const type = pattern.length > MAX_FORMAT_LENGTH ? 'error' : getFormatInfo(pattern).type;
  if (type === 'error') return (stored) => ({ value: readPlain(stored) });
  const tokens = tokenize(pattern);
  const has = (...types: string[]) => tokens.some((token) => types.includes(token.type));
  const show = (number: number, as = pattern) => format(as, number, { throws: false, nbsp: false }).trim();

  if (['date', 'datetime', 'time'].includes(type)) {
    const isDuration = has('DURATION');
    const showsFraction = has('ZERO');
    return (stored) => {
      const days = Number(stored);
      if (isDuration || (type === 'time' && days < DAYS_IN_1900)) return { value: show(days) };
      // The 1900 system starts at day 1. Below that there is no date, but there may be a time.
      if (!from1904 && days >= 0 && days < 1) return { value: days === 0 ? undefined : show(days, 'hh:mm:ss') };
      return { value: toDate(days, from1904, showsFraction) };
    };
  }

  // Formats such as 00000 and "EMP-"0000 make a code of a number. Those for money or percentages only decorate it.
  const firstBreak = tokens.findIndex((token) => token.type === 'BREAK');
  const zeros = tokens
    .slice(0, firstBreak < 0 ? undefined : firstBreak)
    .filter((token) => token.type === 'ZERO').length;
  const mayPad = type === 'number' && !has('POINT');
  return (stored) => {
    const value = readPlain(stored);
    if (!mayPad || !Number.isInteger(value) || (value as number) < 0) return { value };
    const shown = show(value as number);
    const padded = shown !== String(value) && (zeros > 1 || /^0\d/.test(shown));
    return padded ? { value: shown, padded } : { value };
  };
}

/** A spreadsheet keeps 15 digits, and pads a longer number with zeros. That stays visible, so it cannot pass for an id. */
function readPlain(stored: string): number | string {
  if (Math.abs(Number(stored)) < 1e15) return Number(stored);
  return /^\d{15}0*[1-9]\d*$/.test(stored) ? exactNumber(stored) : Number(stored).toExponential();
}

/** A day number is inexact: 10:00 may be stored as 09:59:59.9999994. The date falls in the second that the cell shows. */
function toDate(days: number, from1904: boolean, showsFraction: boolean): Date {
  // Excel counts a 29 February 1900, which never was.
  const correction = from1904 ? DAYS_TO_1904 : days > 0 && days < 60 ? 1 : 0;
  const exact = (days + correction - UNIX_EPOCH_DAY) * DAY_MS;
  const shown = showsFraction ? Math.round(exact) : Math.round(exact / 1000) * 1000;
  // An imported event's id includes its milliseconds, which released versions rounded down. They must stay the same.
  return new Date(unixSeconds(exact) === unixSeconds(shown) ? Math.floor(exact) : shown);
}
