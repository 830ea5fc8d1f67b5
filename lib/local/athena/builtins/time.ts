import { DAY_MS } from '../../../values/dates.js';
import { sqlText } from '../../../warehouse/sql/tokens.js';
import { cast } from '../translate/casts.js';
import { literalOf, MIXED_ZONES, PARSED_ZONE, Unsupported, type Type, type Value } from '../translate/types.js';
import type { Definitions, Helpers } from './definitions.js';
import { fromJodaFormat, fromMysqlFormat, parseWith } from './time-formats.js';
import { checkedZone, formatTime, fromWallClock, offsetText, UNITS, wallClock } from './zones.js';

const zoned = (zone: string, precision = 3): Type => ({ name: 'timestamptz', precision, zone });
const zoneIn = (value: Value) => checkedZone(literalOf(value, 'a time zone'));
/** As `wallClock`, for computing another time. That would lose a parsed text's offset, so it fails for any but zero. */
const clockToKeep = (time: Value) =>
  time.isoText ? `CAST(js_iso_time(${time.isoText}, 'utc') AS timestamp)` : wallClock(time);
const mayHaveDaylightSaving = ({ type }: Value) => type.zone === MIXED_ZONES || type.zone?.includes('/');

function unitIn(unit: Value, { type }: Value) {
  const name = literalOf(unit, 'a unit').toLowerCase();
  const [kind, size] = (Object.hasOwn(UNITS, name) && UNITS[name]) || [];
  const isWithinDay = kind === 'milliseconds' && Number(size) < DAY_MS;
  if (!kind || !size || (isWithinDay && type.name === 'date'))
    throw new Error(`'${name}' is not a valid unit for this type.`);
  return { name, kind, size, isWithinDay };
}

function truncate(unit: Value, time: Value): string {
  return fromWallClock(`CAST(date_trunc('${unitIn(unit, time).name}', ${clockToKeep(time)}) AS timestamp)`, time.type);
}

const addMonths = (time: Value, months: string) =>
  fromWallClock(`${clockToKeep(time)} + to_months(CAST(${months} AS integer))`, time.type);

function add(unit: Value, _amount: Value, time: Value): string {
  const { kind, size, isWithinDay } = unitIn(unit, time);
  if (kind === 'months') return addMonths(time, `$2 * ${size}`);
  if (size === 1 && Number(time.type.precision) < 3)
    throw new Unsupported('this timestamp has no milliseconds to add to');
  const step = `to_milliseconds($2 * ${size})`;
  return !isWithinDay && mayHaveDaylightSaving(time)
    ? fromWallClock(`${wallClock(time)} + ${step}`, time.type)
    : `$3 + ${step}`;
}

/** Counts whole units. Days and months are counted on the calendar of the first time's zone. */
function difference(unit: Value, from: Value, to: Value): string {
  const { kind, size, isWithinDay } = unitIn(unit, from);
  if (isWithinDay || (kind === 'milliseconds' && !mayHaveDaylightSaving(from)))
    return `(epoch_ms($3) - epoch_ms($2)) // ${size}`;
  const [start, end] = [clockToKeep(from), wallClock({ sql: to.sql, type: from.isoText ? zoned('UTC') : from.type })];
  return kind === 'months'
    ? `date_sub('month', ${start}, ${end}) // ${size}`
    : `(epoch_ms(${end}) - epoch_ms(${start})) // ${size}`;
}

/** A number of milliseconds as DuckDB's interval. A date can move only by whole days. */
function stepFor({ name }: Type, milliseconds: string): string {
  const wholeDays = `require(${milliseconds} % ${DAY_MS} = 0, 'Cannot add hours, minutes or seconds to a date', ${milliseconds})`;
  return `to_milliseconds(${name === 'date' ? wholeDays : milliseconds})`;
}

/** Adds an interval to a time, or subtracts it. Of `time` and `interval`, one is `$1` and the other `$2`. */
function shift(sign: string, time: string, interval: string) {
  return ({ type }: Value, other: Value) => {
    const shifted = time === '$1' ? type : other.type;
    return { sql: `${time} ${sign} ${stepFor(shifted, interval)}`, type: { ...shifted, precision: 3 } };
  };
}

function atZone({ isoText, type }: Value, zone: Value): Value {
  return { sql: isoText ? `iso_instant(${isoText})` : '$1', type: zoned(zoneIn(zone), type.precision) };
}

/** `TRY` would turn the error of `require` into null, but DuckDB does not allow `error` inside it. */
const ifRising = (sequence: string) =>
  `if($1 > $2 OR $3 <= 0, error('Local mode has only rising sequences of times'), ${sequence})`;

const FROM_SECONDS = 'make_timestamp_ms(CAST(floor($1 * 1000 + 0.5) AS bigint))';
const fields = {
  year: 'year',
  quarter: 'quarter',
  month: 'month',
  'week|week_of_year': 'week',
  'day|day_of_month': 'day',
  'day_of_week|dow': 'isodow',
  'day_of_year|doy': 'dayofyear',
  'year_of_week|yow': 'isoyear',
  hour: 'hour',
  minute: 'minute',
  second: 'second',
};

/** Dates, times and intervals. An interval is a number of `milliseconds` or of `months`. */
export const TIME: Definitions = {
  ...Object.fromEntries(Object.entries(fields).map(([names, duck]) => [`${names}(clock) bigint`, `${duck}($1)`])),
  'millisecond(clock) bigint': 'millisecond($1) % 1000',
  'last_day_of_month(clock) date': 'last_day($1)',
  'now() timestamptz': 'now_in_milliseconds()',
  'date(clock) date': '$1',
  'date(varchar) date': (text) => cast(text, { name: 'date' }).sql,
  'date_trunc(varchar, D) D': truncate,
  'date_add(varchar, bigint, D) D': add,
  'date_diff(varchar, date, date) bigint': difference,
  'date_diff(varchar, timestamptz, timestamptz) bigint': difference,
  '+(D, milliseconds) D': shift('+', '$1', '$2'),
  '+(milliseconds, D) D': shift('+', '$2', '$1'),
  '-(D, milliseconds) D': shift('-', '$1', '$2'),
  '+(D, months) D': (time) => addMonths(time, '$2'),
  '-(D, months) D': (time) => addMonths(time, '-$2'),
  '-(D, D) milliseconds': 'epoch_ms($1) - epoch_ms($2)',
  '+|-(D, N) D': () => {
    throw new Error('A date or a timestamp takes only an INTERVAL; use date_add().');
  },
  ...Object.fromEntries(
    ['milliseconds', 'months'].flatMap((kind) => [
      [`+(${kind}, ${kind}) ${kind}`, '$1 + $2'],
      [`-(${kind}, ${kind}) ${kind}`, '$1 - $2'],
      [`*(${kind}, bigint) ${kind}`, '$1 * $2'],
      [`*(bigint, ${kind}) ${kind}`, '$1 * $2'],
      [`unary -(${kind}) ${kind}`, '-$1'],
    ]),
  ),
  'to_milliseconds(milliseconds) bigint': '$1',
  'sequence(D, D, milliseconds) array(D)': ({ type }) => {
    if (type.name === 'timestamptz')
      throw new Unsupported('Athena has no sequence of times with a zone; cast them to timestamp');
    return ifRising(`generate_series($1, $2, ${stepFor(type, '$3')})`);
  },
  'sequence(date, date) array(date)': 'generate_series($1, $2, to_days(if($2 < $1, -1, 1)))',
  'sequence(date, date, months) array(date)': ifRising(
    "list_transform(generate_series(0, date_sub('month', $1, $2), $3), lambda count: $1 + to_months(CAST(count AS integer)))",
  ),
  'at_timezone(timestamp, varchar) timestamptz': atZone,
  'at_timezone(timestamptz, varchar) timestamptz': atZone,
  'with_timezone(timestamp, varchar) timestamptz': ({ type: { precision } }, zone) => {
    const type = zoned(zoneIn(zone), precision);
    return { sql: fromWallClock('$1', type), type };
  },
  'to_unixtime(timestamptz) double': 'epoch_ms($1) / 1000',
  'from_unixtime(double) timestamptz': FROM_SECONDS,
  'from_unixtime(double, varchar) timestamptz': (_, zone) => ({ sql: FROM_SECONDS, type: zoned(zoneIn(zone)) }),
  'from_iso8601_timestamp(varchar) timestamptz': ({ sql }) => ({
    sql: 'iso_timestamp($1)',
    type: zoned(PARSED_ZONE),
    isoText: sql,
  }),
  'from_iso8601_date(varchar) date': "js_iso_time($1, 'date')",
  'to_iso8601(date) varchar': '$1',
  'to_iso8601(timestamp) varchar': (time) => formatTime(time, 'T'),
  'to_iso8601(timestamptz) varchar': (time) => `${formatTime(time, 'T')} || ${offsetText(time, 'Z')}`,
  'date_format(clock, varchar) varchar': (_, format) => `strftime($1, ${sqlText(fromMysqlFormat(format))})`,
  'format_datetime(clock, varchar) varchar': (_, format) => `strftime($1, ${sqlText(fromJodaFormat(format))})`,
  'date_parse(varchar, varchar) timestamp': (_, format) => parseWith(fromMysqlFormat(format)),
  'parse_datetime(varchar, varchar) timestamptz': (_, format) => parseWith(fromJodaFormat(format)),
};

const ISO_TIME =
  /^(\d{1,4})(?:-(\d\d?)(?:-(\d\d?))?)?(?:(T)(\d\d?)(?::(\d\d?)(?::(\d\d?)(?:[.,](\d+))?)?)?(?:Z|([+-])(\d\d)(?::?(\d\d))?)?)?$/i;
/** Weeks, days of the year, times with no date or no colons, and years of over four digits. */
const RARE_ISO_TIME = /^([+-]?\d{5,9}($|[-T])|\d{4}-(W\d|\d{3})|T\d|.*T\d{4}|.*T\d\d(:\d\d)?[.,])/i;

export const TIME_HELPERS: Helpers = {
  /** `wanted` is `instant`, `date`, `clock` for the time as written, or `utc` for an instant that must have no offset. */
  iso_time(text, wanted) {
    if (RARE_ISO_TIME.test(text)) throw new Unsupported(`it does not read ${text} as a time`);
    const [
      ,
      year,
      month = '1',
      day = '1',
      hasTime,
      hour = '0',
      minute = '0',
      second = '0',
      fraction = '',
      sign = '+',
      hours = 0,
      minutes = 0,
    ] = ISO_TIME.exec(text) ?? [];
    const two = (...numbers: string[]) => numbers.map((number) => number.padStart(2, '0'));
    const clock = `${year?.padStart(4, '0')}-${two(month, day).join('-')}T${two(hour, minute, second).join(':')}.${fraction.padEnd(3, '0').slice(0, 3)}Z`;
    if (new Date(clock).toJSON() !== clock || Number(hours) > 23 || (wanted === 'date' && hasTime))
      throw new Error(`Invalid format: "${text}"`);
    const offset = Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) * 60_000;
    if (offset && wanted === 'utc')
      throw new Unsupported(
        `it has lost the offset of ${text}; put AT TIME ZONE straight after from_iso8601_timestamp(…)`,
      );
    return new Date(Date.parse(clock) - (wanted === 'clock' ? 0 : offset)).toISOString();
  },
  offset: (milliseconds, utc) =>
    milliseconds === '0'
      ? utc
      : (milliseconds.startsWith('-') ? '-' : '+') +
        new Date(Math.abs(Number(milliseconds))).toISOString().slice(11, 16),
};
