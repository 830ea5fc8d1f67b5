// Athena gives the hour or the date of a timestamp in the timestamp's own zone. DuckDB keeps only the instant, so these
// functions use the zone that the translation has tracked in the timestamp's type.
import { DAY_MS } from '../../../values/dates.js';
import { sqlText } from '../../../warehouse/sql/tokens.js';
import { MIXED_ZONES, PARSED_ZONE, Unsupported, type Type, type Value } from '../translate/types.js';

/** Each unit of time, as a number of milliseconds or of months. */
export const UNITS: Record<string, [kind: 'milliseconds' | 'months', size: number]> = {
  millisecond: ['milliseconds', 1],
  second: ['milliseconds', 1000],
  minute: ['milliseconds', 60_000],
  hour: ['milliseconds', 3_600_000],
  day: ['milliseconds', DAY_MS],
  week: ['milliseconds', 7 * DAY_MS],
  month: ['months', 1],
  quarter: ['months', 3],
  year: ['months', 12],
};

/**
 * Marks SQL that takes a parsed time to be in UTC, because its text is out of reach. In a query that has this mark,
 * `from_iso8601_timestamp` fails for any other offset.
 */
export const ASSUMES_UTC = '/* assumes UTC */';

const isOffset = (zone: string) => /^[+-]\d\d:\d\d$/.test(zone);
const offsetOf = (zone: string) => `CAST('${zone.replace('+', '')}:00' AS interval)`;

export function checkedZone(zone: string): string {
  if (/^(UTC|Z|[+-]00:00)$/i.test(zone)) return 'UTC';
  if (isOffset(zone) || /^[A-Z]\w+\/[A-Z][\w/+-]+$/.test(zone)) return zone;
  throw new Unsupported(`name the time zone ${zone} as in 'Europe/Paris' or '+01:00'`);
}

/** SQL for what a clock in the value's own zone shows, as a plain timestamp. */
export function wallClock({ sql, type: { name, zone = 'UTC' }, isoText }: Value): string {
  const inUtc = `CAST(${sql} AS timestamp)`;
  if (name !== 'timestamptz' || zone === 'UTC') return inUtc;
  if (isoText) return `CAST(js_iso_time(${isoText}, 'clock') AS timestamp)`;
  if (zone === PARSED_ZONE) return `${inUtc} ${ASSUMES_UTC}`;
  if (zone === MIXED_ZONES) throw new Unsupported('this time may be in either of two zones; add AT TIME ZONE');
  return isOffset(zone) ? `(${inUtc} + ${offsetOf(zone)})` : `timezone(${sqlText(zone)}, ${sql})`;
}

/** The reverse of `wallClock`. The result may still need a cast to the type. */
export function fromWallClock(clock: string, { name, zone = 'UTC' }: Type): string {
  if (name !== 'timestamptz') return clock;
  if (zone === 'UTC' || zone === PARSED_ZONE) return `CAST(${clock} AS timestamptz)`;
  return isOffset(zone)
    ? `CAST(${clock} - ${offsetOf(zone)} AS timestamptz)`
    : `to_instant(${sqlText(zone)}, ${clock})`;
}

/** SQL for the offset from UTC, such as `+05:30`, or `utc` if there is none. */
export function offsetText(value: Value, utc: string): string {
  return `js_offset(epoch_ms(${wallClock(value)}) - epoch_ms(${value.sql}), '${utc}')`;
}

export function zoneOf(value: Value): string {
  const { zone = 'UTC' } = value.type;
  return zone === PARSED_ZONE ? offsetText(value, 'UTC') : sqlText(zone);
}

/** SQL for the date and the time as text, with as many digits after the seconds as the type has. */
export function formatTime(value: Value, separator: string): string {
  const { precision = 3 } = value.type;
  return `left(strftime(${wallClock(value)}, '%Y-%m-%d${separator}%H:%M:%S.%g'), ${precision ? 20 + precision : 19})`;
}
