// CAST and TRY_CAST. DuckDB's own casts take more than Athena's do, such as '1.5' for an integer, and round differently.
import { sqlName, sqlText } from '../../../warehouse/sql/tokens.js';
import { formatTime, wallClock, zoneOf } from '../builtins/zones.js';
import {
  describe,
  duckType,
  isFloat,
  isInteger,
  isNumber,
  isTime,
  UNKNOWN,
  Unsupported,
  VARCHAR,
  type Type,
  type Value,
} from './types.js';

const DECIMAL = String.raw`[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?`;
const DOUBLE = String.raw`\s*(?:([+-]?(?:NaN|Infinity))|(${DECIMAL})[dDfF]?)\s*`;
const CLOCK = String.raw`(?:2[0-3]|[01]?\d):\d\d?(?::\d\d?(?:\.\d+)?)?`;
const OFFSET = String.raw`[+-](?:1[0-8]|0?\d)(?::?[0-5]\d)?`;
const REGIONS =
  'Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Brazil|Canada|Chile|Etc|Europe|Indian|Mexico|Pacific|US';
/** Athena checks the zone after a time, and then ignores it. It knows CET, but no abbreviation such as PST. */
const ZONE = String.raw`Z|(?:UTC?|GMT)?(?:${OFFSET})?|[CEMW]ET|(?:${REGIONS})/[\w/+-]+`;

/** The text that Athena can cast to each type. DuckDB is given what the two groups match, joined. */
const TEXT_FORMS: Record<string, string> = {
  integer: String.raw`\s*([+-]?\d+)\s*()`,
  decimal: `(${DECIMAL})()`,
  double: DOUBLE,
  real: DOUBLE,
  boolean: '((?i)true|false|t|f|1|0)()',
  date: String.raw`\s*\+?(\d{2,}-\d\d?-\d\d?)\s*()`,
  timestamp: String.raw`\s*(\d{4}-\d\d?-\d\d?)( ${CLOCK})?\s*(?:${ZONE})\s*`,
};

/** With `orNull`, a value that cannot be cast gives null, as in `TRY_CAST`. */
export function cast(value: Value, to: Type, orNull = false): Value {
  const type = to.name === 'timestamptz' ? { ...to, zone: value.type.zone ?? 'UTC' } : to;
  const sql = convert(value, type, orNull);
  if (!sql) throw new Unsupported(`it has no cast from ${describe(value.type)} to ${describe(to)}`);
  if (to.name === 'varchar')
    return { sql: to.precision === undefined ? sql : cut(value, sql, to.precision), type: VARCHAR };
  return { sql, type };
}

/** Athena cuts text to the length of a `varchar(n)`, and fails for any other value that is too long. */
function cut({ type }: Value, sql: string, length: number): string {
  if (type.name === 'varchar') return `left(${sql}, ${length})`;
  return `if(length(${sql}) > ${length}, error('The value is too long for varchar(${length})'), ${sql})`;
}

function convert(value: Value, to: Type, orNull: boolean): string | undefined {
  const { sql, type: from } = value;
  const plain = (source = sql) => `${orNull ? 'TRY_CAST' : 'CAST'}(${source} AS ${duckType(to)})`;
  if (from.name === 'unknown') return plain();
  if (to.name === 'json') return toJson(value);
  if (from.name === 'json') return orNull ? `TRY(${fromJson(sql, to)})` : fromJson(sql, to);
  if (to.of) return from.name === to.name ? convertParts(value, to, orNull) : undefined;
  if (to.name === 'varchar') return toText(value);
  if (from.name === 'varchar') {
    const form = TEXT_FORMS[isInteger(to) ? 'integer' : to.name];
    const parsed = form && plain(`castable(${sql}, ${sqlText(`^(?:${form})$`)})`);
    return parsed && to.name === 'timestamp' ? rounded(parsed, to) : parsed;
  }
  if (isTime(from) && isTime(to)) {
    if (to.name === 'date') return plain(wallClock(value));
    return to.name === 'timestamp' ? rounded(wallClock(value), to) : plain(rounded(`CAST(${sql} AS timestamp)`, to));
  }
  if (![from, to].every((type) => isNumber(type) || type.name === 'boolean')) return undefined;
  if (isFloat(from) && isInteger(to)) return plain(`round(${sql})`);
  // Through text, 1.005e0 rounds up as it does in Athena, although the nearest double is just below 1.005.
  return plain(isFloat(from) && to.name === 'decimal' ? `CAST(${sql} AS varchar)` : sql);
}

function rounded(timestamp: string, { precision = 3 }: Type): string {
  if (precision > 3) throw new Unsupported('times are kept to the millisecond');
  const step = 10 ** (6 - precision);
  return `time_bucket(to_microseconds(${step}), ${timestamp} + to_microseconds(${step / 2}))`;
}

function toText(value: Value): string | undefined {
  const { sql, type } = value;
  if (type.name === 'timestamp') return formatTime(value, ' ');
  if (type.name === 'timestamptz') return `(${formatTime(value, ' ')} || ' ' || ${zoneOf(value)})`;
  if (isFloat(type))
    throw new Unsupported("how Athena writes a double as text depends on its version; use format('%.2f', x)");
  // DuckDB leaves out the zero of 0.5 when a decimal has no digits before its point.
  if (type.name === 'decimal') return `CAST(CAST(${sql} AS decimal(38, ${type.scale})) AS varchar)`;
  return isInteger(type) || ['varchar', 'boolean', 'date'].includes(type.name) ? `CAST(${sql} AS varchar)` : undefined;
}

function convertParts({ sql, type: from }: Value, to: Type, orNull: boolean): string | undefined {
  const part = (source: string, index: number) =>
    cast({ sql: source, type: from.of?.[index] ?? UNKNOWN }, to.of?.[index] ?? UNKNOWN).sql;
  const each = (list: string, index: number) => `list_transform(${list}, lambda part: ${part('part', index)})`;
  if (from.of?.length !== to.of?.length) return undefined;
  if (from.of?.some(({ zone = 'UTC' }, index) => zone !== 'UTC' && to.of?.[index]?.name === 'timestamptz'))
    throw new Unsupported('this cast would lose the zone of the times inside; cast each time by itself');
  const fields = to.fields?.map(
    (name, index) => `${sqlName(name)} := ${part(`(${sql}).${sqlName(from.fields?.[index] ?? '')}`, index)}`,
  );
  const converted = fields
    ? `if(${sql} IS NULL, NULL, struct_pack(${fields.join()}))`
    : to.name === 'map'
      ? `map(${each(`map_keys(${sql})`, 0)}, ${each(`map_values(${sql})`, 1)})`
      : each(sql, 0);
  return orNull ? `TRY(${converted})` : converted;
}

function toJson({ sql, type }: Value): string | undefined {
  const [element] = type.name === 'array' ? (type.of ?? []) : [];
  if (element) {
    const item = toJson({ sql: 'item', type: element });
    return (
      item && `('[' || array_to_string(list_transform(${sql}, lambda item: coalesce(${item}, 'null')), ',') || ']')`
    );
  }
  if (type.name === 'varchar') return `js_json_string(${sql})`;
  return isInteger(type) || ['boolean', 'json', 'decimal'].includes(type.name)
    ? toText({ sql, type: type.name === 'json' ? VARCHAR : type })
    : undefined;
}

function fromJson(sql: string, to: Type): string {
  const [first = UNKNOWN, second = UNKNOWN] = to.of ?? [];
  const each = (helper: string, convertPart: string) => `list_transform(texts(${helper}), lambda part: ${convertPart})`;
  const members = (open: string, type: Type) => each(`js_json_members(${sql}, '${open}')`, fromJson('part', type));
  if (to.name === 'json') return sql;
  if (to.name === 'array') return members('[', first);
  if (to.name === 'map')
    return `map(${each(`js_json_keys(${sql})`, cast({ sql: 'part', type: VARCHAR }, first).sql)}, ${members('{', second)})`;
  if (to.fields) {
    const fields = to.fields.map(
      (name, index) =>
        `${sqlName(name)} := ${fromJson(`js_json_field(${sql}, ${sqlText(name)})`, to.of?.[index] ?? UNKNOWN)}`,
    );
    return `if(nullif(${sql}, 'null') IS NULL, NULL, struct_pack(${fields.join()}))`;
  }
  if (isTime(to)) throw new Error(`Cannot cast json to ${describe(to)}.`);
  return cast({ sql: `js_json_scalar(${sql}, '${isInteger(to) ? 'integer' : to.name}')`, type: VARCHAR }, to).sql;
}
