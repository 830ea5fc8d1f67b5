import { DAY_MS, parseCompact, parseEpoch, parseIso } from '../values/dates.js';

export type DateOrder = 'dmy' | 'mdy';

/** The least number that is read as Unix time (March 1973). A smaller one is more likely a year or a spreadsheet's day. */
const FIRST_EPOCH = 1e8;
const MONTHS = 'january february march april may june july august september october november december'.split(' ');
// Each run of spaces is bounded, so that the search stays linear in the length of the text.
const CLOCK =
  /^(.+?)(?:,?[T\s]{1,9}(\d{1,2}):(\d\d(?::\d\d(?:[.,]\d+)?)?)\s{0,9}([ap]m)?\s{0,9}(?:Z|UTC|GMT)?\s{0,9}([+-]\d\d:?(?:\d\d)?)?)?$/i;

/** Why a date cannot be read with certainty. */
export type Ambiguity = 'order' | 'century';

/**
 * Parses a date as warehouses and spreadsheets write it. A date with no zone is UTC. A zone's name is not accepted,
 * because many are ambiguous: CST is used in both China and America.
 */
export function readDate(given: string, order?: DateOrder): Date | Ambiguity | undefined {
  // JavaScript writes the zone's name after its offset.
  const text = given.length > 100 ? '' : given.replace(/(?<=[+-]\d{4}) \(.+\)$/, '');
  const exact = parseIso(text) ?? parseCompact(text);
  if (exact) return exact;
  if (/^-?\d+(\.\d+)?$/.test(text))
    return Math.abs(Number(text)) >= FIRST_EPOCH && !/^\d{14}$/.test(text) ? parseEpoch(Number(text)) : undefined;

  const [, day = '', hour = '0', rest = '00', half, zone = ''] = CLOCK.exec(text) ?? [];
  if (Number(hour) > 12 && half?.toLowerCase() === 'am') return undefined;
  const hours = half ? (Number(hour) % 12) + (half.toLowerCase() === 'pm' ? 12 : 0) : Number(hour);
  const two = (value: string | number) => String(value).padStart(2, '0');
  const readings = readingsOf(day, order).flatMap(([year = '', month = '', date = '']) => {
    const time = parseIso(
      `${year.length === 2 ? `20${year}` : year}-${two(month)}-${two(date)}T${two(hours)}:${rest}${zone}`,
    );
    return time ? { time, year } : [];
  });
  if (new Set(readings.map(({ time }) => Number(time))).size > 1) return 'order';
  const [first] = readings;
  // A two-digit year in the future is ambiguous: 67 may be a birth in 1967 or an expiry in 2067.
  return first?.year.length === 2 && Number(first.time) > Date.now() + DAY_MS ? 'century' : first?.time;
}

/** Every possible meaning of a date such as 03/04/2026, each as [year, month, day]. */
function readingsOf(day: string, order?: DateOrder): (string | undefined)[][] {
  const parts = day.replace(/^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s/i, '').split(/[\s,./-]+/);
  if (parts.length !== 3) return [];
  const [first = '', second = '', third] = parts;
  const monthOf = (name: string) =>
    String(MONTHS.findIndex((month) => name.length >= 3 && month.startsWith(name.toLowerCase())) + 1);
  if (/^\d{4}$/.test(first)) return [[first, /^[a-z]/i.test(second) ? monthOf(second) : second, third]];
  if (/^[a-z]/i.test(first)) return [[third, monthOf(first), second]];
  if (/^[a-z]/i.test(second)) return [[third, monthOf(second), first]];
  const orders = { dmy: [third, second, first], mdy: [third, first, second] };
  const yearFirst = third?.length === 2 && day.includes('-') ? [parts] : [];
  return order ? [orders[order]] : [...Object.values(orders), ...yearFirst];
}
