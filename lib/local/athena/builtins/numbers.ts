import { decimal, digitsOf, isFloat, type Value } from '../translate/types.js';
import type { Definitions } from './definitions.js';

/** Rounding a decimal to a whole number may need one more digit. */
const toWhole = (name: string) => (value: Value) => ({
  sql: `${name}($1)`,
  type: decimal(digitsOf(value.type)[0] + 1, 0),
});

/** DuckDB fails for the logarithm of zero or of a negative number. */
const logarithm = (name: string, x = '$1') =>
  `CASE WHEN ${x} < 0 THEN 'NaN' WHEN ${x} = 0 THEN '-Infinity' ELSE ${name}(${x}) END`;

/** Arithmetic on decimals is in translate/operators.ts, since its result's type depends on both sides. */
export const NUMBERS: Definitions = {
  '+(N, N) N': '$1 + $2',
  '-(N, N) N': '$1 - $2',
  '*(N, N) N': '$1 * $2',
  '/(I, I) I': '$1 // divisor($2)',
  '/(N, N) N': '$1 / $2',
  '%|mod(N, N) N': ({ type }) => (isFloat(type) ? '$1 % $2' : '$1 % divisor($2)'),
  'unary -(N) N': '-$1',
  'unary +(N) N': '$1',
  'abs(N) N': 'abs($1)',
  'sign(decimal) decimal': () => ({ sql: 'sign($1)', type: decimal(1, 0) }),
  'sign(N) N': 'if(isnan($1), $1, sign($1))',
  'floor|ceil|ceiling|round(I) I': '$1',
  'floor(decimal) decimal': toWhole('floor'),
  'floor(N) N': 'floor($1)',
  'ceil|ceiling(decimal) decimal': toWhole('ceil'),
  'ceil|ceiling(N) N': 'ceil($1)',
  'truncate(decimal) decimal': toWhole('trunc'),
  'truncate(N) N': 'trunc($1)',
  'round(decimal) decimal': toWhole('round'),
  'round(N) N': 'round($1)',
  'round(decimal, integer) decimal': ({ type: { precision = 0, scale = 0 } }) => ({
    sql: 'round($1, $2)',
    type: decimal(Math.min(38, precision + 1), scale),
  }),
  'round(N, integer) N': 'round($1, $2)',
  'power|pow(double, double) double': 'power($1, $2)',
  'sqrt(double) double': "if($1 < 0, 'NaN', sqrt($1))",
  'cbrt(double) double': 'cbrt($1)',
  'exp(double) double': 'exp($1)',
  'ln(double) double': logarithm('ln'),
  'log10(double) double': logarithm('log10'),
  'log2(double) double': `${logarithm('ln')} / ln(2)`,
  'log(double, double) double': `${logarithm('ln', '$2')} / ${logarithm('ln')}`,
  'pi() double': 'pi()',
  'rand|random() double': 'random()',
  'nan() double': "'NaN'",
  'infinity() double': "'Infinity'",
  'is_nan(double) boolean': 'isnan($1)',
  'is_finite(double) boolean': 'isfinite($1)',
  'is_infinite(double) boolean': 'isinf($1)',
  'width_bucket(double, double, double, bigint) bigint': `if($2 >= $3, error('Local mode needs the lower bound first'),
    CASE WHEN $1 < $2 THEN 0 WHEN $1 >= $3 THEN $4 + 1 ELSE floor($4 * ($1 - $2) / ($3 - $2)) + 1 END)`,
};
