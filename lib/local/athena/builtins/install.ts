// Gives a DuckDB connection the macros and the JavaScript helpers that translated SQL calls.
import { DuckDBScalarFunction, VARCHAR, type DuckDBConnection } from '@duckdb/node-api';
import { messageOf } from '../../../values/faults.js';
import { Unsupported } from '../translate/types.js';
import type { Helpers } from './definitions.js';
import { JSON_HELPERS } from './json.js';
import { URL_HELPERS } from './patterns.js';
import { TEXT_HELPERS } from './text.js';
import { TIME_HELPERS } from './time.js';
import { ASSUMES_UTC } from './zones.js';

const HELPERS: Helpers = {
  ...TEXT_HELPERS,
  ...URL_HELPERS,
  ...TIME_HELPERS,
  ...JSON_HELPERS,
  /** Fails as Athena would. Unlike DuckDB's `error`, it can be used inside `TRY`. */
  fail(message) {
    throw new Error(message);
  },
};

/** The archive's own times have this form, which DuckDB reads far faster than a helper can. */
const parseIso = (wanted: string) =>
  `CAST(if(text LIKE '____-__-__T__:__:__.___Z' AND text NOT LIKE '%T24%', text, js_iso_time(text, '${wanted}')) AS timestamptz)`;

const macros = (assumesUtc: boolean) => [
  'require(holds, message, result) AS CASE WHEN if(NOT holds, js_fail(message), NULL) IS NULL THEN result END',
  "divisor(number) AS require(number <> 0, 'Division by zero', number)",
  `texts(list) AS from_json(list, '["varchar"]')`,
  String.raw`castable(text, form) AS if(regexp_matches(text, form), regexp_replace(text, form, '\1\2'), '«' || text || '»')`,
  "now_in_milliseconds() AS date_trunc('millisecond', now())",
  // When the clocks go back, an hour happens twice, and DuckDB takes the second. Athena takes the first in zones to the
  // west of UTC.
  `to_instant(zone, clock) AS timezone(zone, clock) - to_hours(CAST(
    timezone(zone, timezone(zone, clock) - to_hours(1)) = clock AND timezone(zone, clock) > clock AS integer))`,
  `iso_instant(text) AS ${parseIso('instant')}`,
  `iso_timestamp(text) AS ${parseIso(assumesUtc ? 'utc' : 'instant')}`,
  `percentiles(sorted, size, fractions) AS if(size = 0, NULL, list_select(sorted,
    list_transform(fractions, lambda fraction: least(size, CAST(floor(fraction * size) AS bigint) + 1))))`,
  `map_of_first_entries(entries) AS map_from_entries(list_filter(entries, lambda entry, place:
    entry.key IS NOT NULL AND list_position(list_transform(entries, lambda other: other.key), entry.key) = place))`,
];

/**
 * Returns a list that collects what the helpers could not answer. The caller must check it after the query, because
 * `TRY` turns a helper's error into null.
 */
export async function installFunctions(connection: DuckDBConnection, sql: string): Promise<Unsupported[]> {
  const unanswered: Unsupported[] = [];
  for (const [name, helper] of Object.entries(HELPERS)) {
    const inJavaScript = DuckDBScalarFunction.create({
      name: `text_${name}`,
      parameterTypes: Array.from({ length: helper.length }, () => VARCHAR),
      returnType: VARCHAR,
      mainFunction(info, input, output) {
        try {
          for (const [row, texts] of input.getRows().entries())
            output.setItem(row, texts.includes(null) ? null : (helper(...(texts as string[])) ?? null));
          output.flush();
        } catch (error) {
          if (error instanceof Unsupported) unanswered.push(error);
          info.setError(messageOf(error));
        }
      },
    });
    connection.registerScalarFunction(inJavaScript);
  }
  const callingHelpers = Object.entries(HELPERS).map(([name, { length }]) => {
    const names = Array.from({ length }, (_, index) => `argument_${index}`);
    return `js_${name}(${names.join()}) AS text_${name}(${names.map((each) => `CAST(${each} AS varchar)`).join()})`;
  });
  const all = [...callingHelpers, ...macros(sql.includes(ASSUMES_UTC))];
  await connection.run(all.map((macro) => `CREATE MACRO ${macro}`).join(';'));
  return unanswered;
}
