import { decimal, isFloat, Unsupported, type Value } from '../translate/types.js';
import type { Definitions } from './definitions.js';

/** Athena rounds the average of decimals to their own scale. This does so exactly, by counting in their smallest unit. */
function averageOfDecimals({ type }: Value): Value {
  const { scale = 0 } = type;
  const total = `CAST(sum{$1} * ${10n ** BigInt(scale)} AS hugeint)`;
  const units = `(2 * ${total} + sign(${total}) * count{$1}) // (2 * count{$1})`;
  return { sql: `CAST(${units} AS decimal(38, 0)) * ${(10 ** -scale).toFixed(scale)}`, type };
}

const PERCENTILE = 'percentiles(list_sort(list{$1}), count{$1}, [$2])[1]';
const PERCENTILES = 'percentiles(list_sort(list{$1}), count{$1}, $2)';

/** Each value is wrapped in a struct, because DuckDB would skip a null. */
const topValues = (name: string, key: string) =>
  `list_transform(${name}{struct_pack(value := $1), ${key}, $3}, lambda top: top.value)`;

/**
 * The second argument, as the key of `max_by`. In a maximum, DuckDB takes NaN, as from `0e0 / 0`, for the greatest
 * number, and Athena for the least. `max` allows for that too.
 */
const greatestKey = ({ type }: Value) => (isFloat(type) ? "if(isnan($2), '-Infinity', $2)" : '$2');

const OFFSET = "require($2 >= 0, 'Offset must be at least 0', $2)";

const sameAsDuckDb = (names: string, signature: string, inputs: string): Definitions =>
  Object.fromEntries(names.split(' ').map((name) => [name + signature, `${name}{${inputs}}`]));

/** Aggregates and window functions. */
export const AGGREGATES: Definitions = {
  'count() bigint': 'count{*}',
  'count(T) bigint': 'count{$1}',
  'count_if(boolean) bigint': 'count{nullif($1, false)}',
  'sum(I) bigint': 'sum{$1}',
  'sum(decimal) decimal': ({ type }) => ({ sql: 'sum{$1}', type: decimal(38, type.scale ?? 0) }),
  'sum(N) N': 'sum{$1}',
  'sum(milliseconds) milliseconds': 'sum{$1}',
  'sum(boolean) bigint': () => {
    throw new Unsupported('Athena cannot sum booleans; use count_if()');
  },
  'avg(I) double': 'avg{$1}',
  'avg(decimal) decimal': averageOfDecimals,
  'avg(N) N': 'avg{$1}',
  'min(T) T': 'min{$1}',
  'max(T) T': ({ type }) => (isFloat(type) ? "coalesce(max{nullif($1, 'NaN')}, max{$1})" : 'max{$1}'),
  'min(T, bigint) array(T)': 'min{$1, $2}',
  'max(T, bigint) array(T)': ({ type }) =>
    isFloat(type) ? "arg_max{$1, if(isnan($1), '-Infinity', $1), $2}" : 'max{$1, $2}',
  'min_by(T, U) T': 'arg_min_null{$1, $2}',
  'max_by(T, U) T': (_, key) => `arg_max_null{$1, ${greatestKey(key)}}`,
  'min_by(T, U, bigint) array(T)': topValues('arg_min', '$2'),
  'max_by(T, U, bigint) array(T)': (_, key) => topValues('arg_max', greatestKey(key)),
  'arbitrary|any_value(T) T': 'any_value{$1}',
  'bool_and|every(boolean) boolean': 'bool_and{$1}',
  'bool_or(boolean) boolean': 'bool_or{$1}',
  ...sameAsDuckDb('stddev stddev_samp stddev_pop variance var_samp var_pop', '(double) double', '$1'),
  'corr(real, real) real': "nullif(corr{$1, $2}, 'NaN')",
  'corr(double, double) double': "nullif(corr{$1, $2}, 'NaN')",
  'array_agg(T) array(T)': 'list{$1}',
  'listagg(varchar, varchar) varchar': 'string_agg{$1, $2}',
  'histogram(T) map(T, bigint)': 'histogram{$1}',
  'map_agg(T, U) map(T, U)': 'map_of_first_entries(list{struct_pack(key := $1, value := $2)})',
  // These are exact. Athena's are too for a few rows, and for many rows they are estimates of these values.
  'approx_distinct(T) bigint': 'coalesce(len(list_distinct(list{$1})), 0)',
  'approx_percentile(I, double) bigint': PERCENTILE,
  'approx_percentile(real, double) real': PERCENTILE,
  'approx_percentile(double, double) double': PERCENTILE,
  'approx_percentile(I, array(double)) array(bigint)': PERCENTILES,
  'approx_percentile(real, array(double)) array(real)': PERCENTILES,
  'approx_percentile(double, array(double)) array(double)': PERCENTILES,
  'grouping(any...) integer': 'grouping($*)',

  ...sameAsDuckDb('row_number rank dense_rank', '() bigint', ''),
  ...sameAsDuckDb('percent_rank cume_dist', '() double', ''),
  ...sameAsDuckDb('ntile', '(bigint) bigint', '$1'),
  ...sameAsDuckDb('lag lead first_value last_value', '(T) T', '$1'),
  ...sameAsDuckDb('nth_value', '(T, bigint) T', '$1, $2'),
  ...sameAsDuckDb('lag lead', '(T, bigint) T', `$1, ${OFFSET}`),
  ...sameAsDuckDb('lag lead', '(T, bigint, T) T', `$1, ${OFFSET}, $3`),
};
