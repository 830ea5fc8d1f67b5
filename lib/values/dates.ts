export const DAY_MS = 86_400_000;

const ISO_8601 = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:Z|([+-]\d\d)(?::?(\d\d))?)?)?$/i;

/** A time with no zone is UTC, wherever the code runs. */
export function parseIso(text: string): Date | undefined {
  const match = ISO_8601.exec(text);
  if (!match) return undefined;
  const [, day = '', time = '00:00', second = '00', fraction = '', zoneHour = '+00', zoneMinute = '00'] = match;
  // Date would roll 30 February over into March.
  if (new Date(day).getUTCDate() !== Number(day.slice(8))) return undefined;
  return valid(new Date(`${day}T${time}:${second}.${fraction.padEnd(3, '0').slice(0, 3)}${zoneHour}:${zoneMinute}`));
}

/**
 * Numbers from here up are read as milliseconds. As seconds this would be the year 5138; as milliseconds it is 1973.
 */
const FIRST_MILLISECONDS = 1e11;
/** 31 December 9999 in seconds, which stands for "never". As milliseconds it would be a day in 1978. */
const LAST_DAY = [253_402_214_400, 253_402_300_799] as const;

/** Unix time in seconds, milliseconds, microseconds or nanoseconds, whichever its size suggests. */
export function parseEpoch(value: number): Date | undefined {
  const size = Math.abs(value);
  if (size < FIRST_MILLISECONDS || (value >= LAST_DAY[0] && value <= LAST_DAY[1])) return valid(new Date(value * 1000));
  return valid(new Date(value / (size < 3e14 ? 1 : size < 1e17 ? 1e3 : 1e6)));
}

/**
 * Reads a date with no separators, such as 20260304, 20260304103000 or 20260304T103000Z. Read as Unix time, the first
 * two would fall in 1970 and 2612.
 */
export function parseCompact(text: string): Date | undefined {
  const [, year, month, day, hour = '00', minute = '00', second = '00', zone = ''] =
    /^((?:19|20)\d\d)(\d\d)(\d\d)(?:T?(\d\d)(\d\d)(\d\d(?:\.\d+)?)?(Z|[+-]\d{4})?)?$/.exec(text) ?? [];
  return year ? parseIso(`${year}-${month}-${day}T${hour}:${minute}:${second}${zone}`) : undefined;
}

const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];
/** Go's `2025-04-02 08:15:00 +0200 CEST m=+0.5`, and Ruby's `2025-04-02 08:15:00 UTC`. */
const WITH_ZONE_NAME = /^(\S+ [\d:.]+) (?:UTC|GMT|([+-]\d{4}) [\w+-]+(?: m=[+-][\d.]+)?)$/;
/** HTTP's and email's `Wed, 02 Apr 2025 08:15:00 GMT`, and JavaScript's `Wed Apr 02 2025 08:15:00 GMT+0200 (…)`. */
const WITH_MONTH_NAME =
  /^(?:\w{3},? )?(?:(\d\d?) (\w{3})|(\w{3}) (\d\d)) (\d{4}) ([\d:]+) (?:GMT|UTC|(?:GMT)?([+-]\d{4}))(?: \(.*\))?$/;

/** A time as a language prints it by default. Each form states its offset, since a zone's name alone can be ambiguous. */
function parsePrinted(text: string): Date | undefined {
  const zoned = WITH_ZONE_NAME.exec(text);
  if (zoned) return parseIso(`${zoned[1]}${zoned[2] ?? ''}`);
  const named = WITH_MONTH_NAME.exec(text);
  if (!named) return undefined;
  const [, dayFirst, monthSecond, monthFirst, daySecond, year, time, offset = ''] = named;
  const month = String(MONTHS.indexOf(monthSecond ?? monthFirst ?? '') + 1);
  return parseIso(`${year}-${month.padStart(2, '0')}-${(dayFirst ?? daySecond)?.padStart(2, '0')}T${time}${offset}`);
}

/** A time as programs send it: ISO 8601, a language's printed form, or a number, which may be written as text. */
export function parseTimeValue(value: unknown): Date | undefined {
  if (typeof value !== 'string' && typeof value !== 'number') return undefined;
  const text = String(value).trim();
  return (
    parseIso(text) ??
    parseCompact(text) ??
    (/^-?\d+(\.\d+)?$/.test(text) ? parseEpoch(Number(text)) : parsePrinted(text))
  );
}

/** What Go, .NET and MySQL write for a time that was never set. */
export function isZeroTime(value: unknown): boolean {
  return typeof value === 'string'
    ? /^000[01]-0[01]-0[01]/.test(value)
    : value instanceof Date && value.getUTCFullYear() <= 1;
}

/** An event dated before 1990 has an unset time, or a time in the wrong unit. */
const FIRST_EVENT = Date.UTC(1990, 0);

/** Whether an event that arrived at `now` can have happened at this time, allowing a day for a wrong clock or zone. */
export function isPlausible(time: Date, now: Date | number): boolean {
  return Number(time) >= FIRST_EVENT && Number(time) <= Number(now) + DAY_MS;
}

/**
 * Converts ISO 8601 text, or Unix time in a smaller unit, to Unix seconds. Returns undefined for any other value,
 * including one that is in seconds already.
 */
export function secondsOf(value: string | number): number | undefined {
  if (typeof value === 'number' && Math.abs(value) < FIRST_MILLISECONDS) return undefined;
  const date = typeof value === 'number' || /^-?\d{12,19}$/.test(value) ? parseTimeValue(value) : parseIso(value);
  return date && unixSeconds(date);
}

export function unixSeconds(time: Date | number): number {
  return Math.floor(Number(time) / 1000);
}

export function isDateKey(key: string): boolean {
  return /(_[aA][tT]|At)$/.test(key.slice(-3));
}

function valid(date: Date): Date | undefined {
  return Number.isNaN(date.getTime()) ? undefined : date;
}

export function isoDay(milliseconds: number): string {
  return isoTime(milliseconds).slice(0, 10);
}

export function isoTime(milliseconds: number): string {
  return new Date(milliseconds).toISOString();
}

const UNIT_MS: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: DAY_MS };

/** A span such as 30m or 7d in milliseconds, or NaN. */
export function durationOf(text: string): number {
  const [, amount, unit = ''] = /^(\d{1,7})([smhd])$/.exec(text) ?? [];
  return Number(amount) * (UNIT_MS[unit] ?? NaN);
}

/** Reads ISO 8601, or a span such as 30m, which means that long ago. */
export function parseMoment(text: string): Date | undefined {
  return parseIso(text) ?? valid(new Date(Date.now() - durationOf(text)));
}
