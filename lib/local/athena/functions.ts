// The functions that the stand-in runs. It refuses all others, since DuckDB's of the same name may answer differently.

/** These mean the same in both engines. Some are what DuckDB's parser makes of operators. */
const SAME = `* || ~~ !~~ like_escape not_like_escape nullif count count_star sum avg min max bool_and bool_or array_agg
  stddev variance row_number rank dense_rank ntile percent_rank cume_dist lag lead first_value last_value nth_value
  abs round trunc power pow sqrt ln exp sign lower upper length replace strpos position starts_with lpad rpad
  now to_years to_months to_days to_hours to_minutes to_seconds unnest list_value`;

/** In Athena, these functions use a timestamp's own zone. DuckDB keeps only the instant, and would answer in UTC. */
export const BY_ZONE: string[] =
  'date_trunc date_part date date_add to_iso8601 year quarter month week day hour minute day_of_week'.split(' ');

const SECOND = 1000;
const UNITS = {
  millisecond: 1,
  second: SECOND,
  minute: 60 * SECOND,
  hour: 3600 * SECOND,
  day: 86_400 * SECOND,
  week: 604_800 * SECOND,
};
const byUnit = (fixed: (milliseconds: number) => string, months: (count: number) => string) =>
  `CASE lower(unit) ${[
    ...Object.entries(UNITS).map(([unit, milliseconds]) => `WHEN '${unit}' THEN ${fixed(milliseconds)}`),
    ...Object.entries({ month: 1, quarter: 3, year: 12 }).map(
      ([unit, count]) => `WHEN '${unit}' THEN ${months(count)}`,
    ),
  ].join(' ')} ELSE error('Unknown unit: ' || unit) END`;

/** A macro of 2 to 12 arguments that returns null if any argument is null, as Athena does. DuckDB would skip the nulls. */
const strict = (body: (names: string[]) => string) =>
  Array.from({ length: 11 }, (_, extra) => Array.from({ length: extra + 2 }, (_, index) => `v${index}`))
    .map(
      (names) =>
        `(${names.join()}) AS CASE WHEN ${names.map((name) => `${name} IS NOT NULL`).join(' AND ')} THEN ${body(names)} END`,
    )
    .join(', ');

const divide = (operator: string) =>
  `(a, b) AS CASE WHEN b = 0 THEN error('Division by zero') ELSE system.main."${operator}"(a, b) END`;
const shift = (operator: string) =>
  `(a DATE, b INTERVAL) AS CAST(system.main."${operator}"(a, b) AS DATE), (a, b) AS system.main."${operator}"(a, b), (a) AS system.main."${operator}"(a)`;
const SUBSTRING = `(s, i) AS CASE WHEN i = 0 OR -i > length(s) THEN left(s, 0) ELSE system.main.substring(s, i) END,
  (s, i, n) AS CASE WHEN i = 0 OR -i > length(s) OR n < 0 THEN left(s, 0) ELSE system.main.substring(s, i, n) END`;
const REPLACEMENT = String.raw`system.main.regexp_replace(r, '\$(\d)', '\\\1', 'g')`;
const PATH = String.raw`system.main.regexp_replace(path, '\[("(?:[^"\\]|\\.)*")\]', '.\1', 'g')`;
/** DuckDB refuses JSON that holds half of an emoji. */
const MENDED = String.raw`CASE WHEN contains(body, '\ud') AND NOT json_valid(body) THEN system.main.regexp_replace(body, '\\ud[89a-f]..', '\\ufffd', 'g') ELSE body END`;
const OFFSET = String.raw`T.*[+-](0[1-9]|[1-9]|00:?[1-9])`;

/** DuckDB macros that behave as Athena's functions of the same names. With `byZone`, a time outside UTC is an error. */
export function macrosFor(byZone: boolean): Record<string, string> {
  const inUtc = byZone
    ? `CASE WHEN regexp_matches(text, '${OFFSET}') THEN error('Local mode keeps no time zones, and cannot give the date or hour of ' || text) ELSE text END`
    : 'text';
  return {
    '+': shift('+'),
    '-': shift('-'),
    '//': divide('//'),
    '%': divide('%'),
    mod: divide('%'),
    ...Object.fromEntries(
      ['floor', 'ceil', 'ceiling'].map((name) => [name, `(x) AS cast_to_type(system.main.${name}(x), x)`]),
    ),
    cardinality: '(list) AS len(list)',
    split: '(s, separator) AS string_split(s, separator)',
    array_join: '(list, separator) AS array_to_string(list, separator)',
    json_extract_scalar: `(body, path) AS json_extract_string(TRY(json_value(${MENDED}, ${PATH})), '$')`,
    from_iso8601_timestamp: `(text) AS CAST(CASE WHEN contains(text, ' ') THEN error('Invalid format: ' || text) ELSE ${inUtc} END AS TIMESTAMPTZ)`,
    from_unixtime: '(seconds) AS to_timestamp(round(seconds, 3))',
    to_unixtime: '(t) AS epoch(t)',
    to_iso8601:
      "(t) AS strftime(t, CASE typeof(t) WHEN 'DATE' THEN '%Y-%m-%d' WHEN 'TIMESTAMP' THEN '%Y-%m-%dT%H:%M:%S.%g' ELSE '%Y-%m-%dT%H:%M:%S.%gZ' END)",
    date: "(t) AS CASE WHEN typeof(t) = 'VARCHAR' AND length(CAST(t AS VARCHAR)) > 10 THEN error('Value cannot be cast to date') ELSE CAST(t AS DATE) END",
    day_of_week: '(t) AS isodow(t)',
    date_trunc: '(unit, t) AS cast_to_type(system.main.date_trunc(unit, t), t)',
    date_diff: `(unit, a, b) AS ${byUnit(
      (ms) => `system.main."//"(epoch_ms(b) - epoch_ms(a), ${ms})`,
      (months) => `system.main."//"(date_sub('month', a, b), ${months})`,
    )}`,
    date_add: `(unit, n, t) AS cast_to_type(t + ${byUnit(
      (ms) => `to_milliseconds(CAST(n AS BIGINT) * ${ms})`,
      (months) => `to_months(CAST(n * ${months} AS INTEGER))`,
    )}, t)`,
    count_if: '(holds) AS count(CASE WHEN holds THEN 1 END)',
    max_by: '(value, rank) AS arg_max_null(value, rank)',
    min_by: '(value, rank) AS arg_min_null(value, rank)',
    arbitrary: '(value) AS any_value(value)',
    concat: strict((names) => names.join(' || ')),
    greatest: strict((names) => `system.main.greatest(${names.join()})`),
    least: strict((names) => `system.main.least(${names.join()})`),
    trim: String.raw`(s) AS system.main.trim(s, ' ' || chr(9) || chr(10) || chr(11) || chr(12) || chr(13) || chr(8195) || chr(12288))`,
    substr: SUBSTRING,
    substring: SUBSTRING,
    split_part:
      "(s, separator, i) AS CASE WHEN i < 1 THEN error('Index must be greater than zero') ELSE string_split(s, separator)[i] END",
    regexp_like: '(s, pattern) AS regexp_matches(s, pattern)',
    regexp_replace: `(s, pattern) AS system.main.regexp_replace(s, pattern, '', 'g'), (s, pattern, r) AS system.main.regexp_replace(s, pattern, ${REPLACEMENT}, 'g')`,
    regexp_extract:
      '(s, pattern) AS regexp_extract_all(s, pattern)[1], (s, pattern, n) AS regexp_extract_all(s, pattern, n)[1]',
    // These two are not Athena's. They make a cast fail on text that DuckDB would round or cut.
    date_text: "(s) AS CASE WHEN length(system.main.trim(s)) > 10 THEN 'not a date: ' || s ELSE s END",
    whole_text: String.raw`(s) AS CASE WHEN regexp_full_match(s, '\s*[+-]?\d+\s*') THEN s ELSE s || ' (not whole)' END`,
  };
}

export const KNOWN_FUNCTIONS: ReadonlySet<string> = new Set([
  ...SAME.split(/\s+/),
  ...Object.keys(macrosFor(false)),
  ...BY_ZONE,
  '/',
]);
