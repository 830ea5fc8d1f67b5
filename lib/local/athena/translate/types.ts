// Athena's types, its rules for converting between them implicitly, and the DuckDB type that holds each.
import { sqlName } from '../../../warehouse/sql/tokens.js';

export interface Type {
  /** Athena's name, except for `timestamptz`, and the two intervals: `milliseconds` and `months`. */
  name: string;
  /** An array's element, a map's key and value, or a row's fields. */
  of?: Type[];
  fields?: string[];
  /** A decimal's digits, or the digits in a timestamp's fraction of a second. */
  precision?: number;
  scale?: number;
  /** Athena keeps a zone in each `timestamptz` value, and DuckDB keeps only the instant. So the zone is tracked here. */
  zone?: string;
}

/** A translated expression. */
export interface Value {
  /** In DuckDB's dialect. */
  sql: string;
  type: Type;
  /** Set for a string literal: its text. */
  literal?: string;
  /** Set for a column or a field: its name. */
  name?: string;
  /** Set for a direct call of `from_iso8601_timestamp`: the SQL of its argument, which still has the offset. */
  isoText?: string;
}

/** The zone of a time that was parsed from text, which may differ from row to row. */
export const PARSED_ZONE = 'parsed';
/** The zone of a time that may come from either of two expressions with different zones. */
export const MIXED_ZONES = 'mixed';

export const BOOLEAN: Type = { name: 'boolean' };
export const BIGINT: Type = { name: 'bigint' };
export const DOUBLE: Type = { name: 'double' };
export const VARCHAR: Type = { name: 'varchar' };
export const UNKNOWN: Type = { name: 'unknown' };

/** Each converts implicitly to those after it. */
const NUMBERS = ['tinyint', 'smallint', 'integer', 'bigint', 'decimal', 'real', 'double'];
const TIMES = ['date', 'timestamp', 'timestamptz'];
const INTEGER_DIGITS: Record<string, number> = { tinyint: 3, smallint: 5, integer: 10, bigint: 19 };
const HELD_AS: Record<string, string> = {
  json: 'varchar',
  varbinary: 'blob',
  milliseconds: 'bigint',
  months: 'bigint',
};

export const isNumber = ({ name }: Type): boolean => NUMBERS.includes(name);
export const isInteger = ({ name }: Type): boolean => name in INTEGER_DIGITS;
export const isFloat = ({ name }: Type): boolean => name === 'double' || name === 'real';
export const isTime = ({ name }: Type): boolean => TIMES.includes(name);

/** For a query that Athena may well run, but that local mode cannot promise to answer in the same way. */
export class Unsupported extends Error {
  constructor(why: string) {
    super(`Local mode cannot give Athena's answer: ${why}.`);
  }
}

export function decimal(precision: number, scale: number): Type {
  if (precision > 38 && scale > 6) throw new Unsupported('this decimal has too many digits; cast to double instead');
  return { name: 'decimal', precision: Math.min(38, precision), scale };
}

/** How many digits an integer or a decimal has before its point, and after it. */
export function digitsOf({ name, precision = 0, scale = 0 }: Type): [whole: number, scale: number] {
  return [INTEGER_DIGITS[name] ?? precision - scale, scale];
}

export function describe({ name, of }: Type): string {
  if (name === 'timestamptz') return 'timestamp with time zone';
  if (name === 'milliseconds') return 'interval day to second';
  if (name === 'months') return 'interval year to month';
  return of ? `${name}(${of.map(describe).join(', ')})` : name;
}

export function duckType({ name, of = [], fields = [], precision, scale }: Type): string {
  const inner = of.map(duckType);
  if (name === 'array') return `${inner[0]}[]`;
  if (name === 'map') return `map(${inner.join()})`;
  if (name === 'row') return `struct(${fields.map((field, index) => `${sqlName(field)} ${inner[index]}`).join()})`;
  if (name === 'decimal') return `decimal(${precision}, ${scale})`;
  return name === 'unknown' ? 'integer' : (HELD_AS[name] ?? name);
}

/** The type to which Athena converts both, if there is one. */
export function commonType(one: Type, other: Type): Type | undefined {
  if (one.name === 'unknown' || other.name === 'unknown') return one.name === 'unknown' ? other : one;
  const family = [NUMBERS, TIMES].find((names) => names.includes(one.name) && names.includes(other.name));
  const wider = family && family.indexOf(other.name) > family.indexOf(one.name) ? other : one;
  if (family === TIMES) {
    const zones = new Set([one.zone ?? 'UTC', other.zone ?? 'UTC']);
    if (zones.has(PARSED_ZONE)) zones.delete('UTC');
    const precision = Math.max(one.precision ?? 0, other.precision ?? 0);
    return { name: wider.name, precision, zone: zones.size > 1 ? MIXED_ZONES : [...zones][0] };
  }
  if (family && wider.name === 'decimal') {
    const [[whole, scale], [otherWhole, otherScale]] = [digitsOf(one), digitsOf(other)];
    return decimal(Math.max(whole, otherWhole) + Math.max(scale, otherScale), Math.max(scale, otherScale));
  }
  if (family) return wider;
  if (one.name !== other.name || String(one.fields) !== String(other.fields)) return undefined;
  const of = one.of?.map((inner, index) => commonType(inner, other.of?.[index] ?? UNKNOWN));
  return !of || of.every((inner) => inner !== undefined) ? { ...one, of } : undefined;
}

/** The SQL of a value, converted to a type that `commonType` gave for it. */
export function coerce({ sql, type }: Value, to: Type): string {
  return duckType(type) === duckType(to) ? sql : `CAST(${sql} AS ${duckType(to)})`;
}

/** The type that all the types convert to. `what` names their place in the query, for the error if there is none. */
export function unifyTypes(types: Type[], what: string): Type {
  return types.reduce((sofar, type) => {
    const common = commonType(sofar, type);
    if (!common)
      throw new Error(`Athena cannot mix ${describe(sofar)} and ${describe(type)} in ${what} without a CAST.`);
    return common;
  }, UNKNOWN);
}

/** Converts values, such as the branches of a `CASE`, to one type. */
export function unify(values: Value[], what: string): { sqls: string[]; type: Type } {
  const type = unifyTypes(
    values.map((value) => value.type),
    what,
  );
  return { sqls: values.map((value) => coerce(value, type)), type };
}

export function asCondition(value: Value): string {
  unifyTypes([value.type, BOOLEAN], 'a condition');
  return coerce(value, BOOLEAN);
}

export function literalOf({ literal }: Value, what: string): string {
  if (literal === undefined) throw new Unsupported(`${what} must be a string literal here`);
  return literal;
}
