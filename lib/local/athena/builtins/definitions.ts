import type { Type, Value } from '../translate/types.js';

/**
 * Athena's functions, each under a signature such as `'lpad(varchar, bigint, varchar) varchar'`. Names with the same
 * meaning are joined by `|`. The first signature that fits a call is used.
 *
 * In a signature, `T` and `U` stand for any type, `N` for any number, `I` for any integer, and `D` for a date or a
 * timestamp. `any` takes each argument as it is. `clock` takes a date or a timestamp, and passes on what a clock in its
 * zone shows. `...` repeats a parameter.
 *
 * A definition is DuckDB's SQL, in which `$1` is the first argument and `$*` is all of them. An aggregate or a window
 * function is written with braces, as `count{$1}`, to show where `DISTINCT`, `FILTER` and `OVER` go. A function can stand
 * in for the SQL, where that depends on the arguments, and may also give the result's type.
 */
export type Definitions = Record<
  string,
  string | ((...values: Value[]) => string | { sql: string; type: Type; isoText?: string })
>;

/**
 * Functions that are easier to get exactly right in JavaScript. SQL calls the helper `name` as `js_name(…)`. A helper
 * takes and returns text, and is not called if an argument is null. It returns a list as JSON, for `texts(…)` to read.
 */
export type Helpers = Record<string, (...texts: string[]) => string | undefined>;
