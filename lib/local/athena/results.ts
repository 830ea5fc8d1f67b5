// Writes DuckDB's values as the text that Athena's GetQueryResults gives.
import type { DuckDBValue } from '@duckdb/node-api';
import { DAY_MS, isoTime } from '../../values/dates.js';
import { describe, UNKNOWN, Unsupported, type Type } from './translate/types.js';

/** A number as Java writes it: `2.0`, `0.001` or `1.0E7`. */
export function javaDouble(number: number): string {
  if (!Number.isFinite(number)) return String(number);
  const isPlain = number === 0 || (Math.abs(number) >= 1e-3 && Math.abs(number) < 1e7);
  const text = isPlain ? String(number) : number.toExponential().replace(/e\+?/, 'E');
  return (Object.is(number, -0) ? '-0' : text).replace(/^(-?\d+)(E|$)/, '$1.0$2');
}

/** The shortest number that is the same as a 32-bit float. */
function shortestReal(real: number): number {
  const rounded = Array.from({ length: 9 }, (_, index) => Number(real.toPrecision(index + 1)));
  return rounded.find((number) => Math.fround(number) === real) ?? real;
}

/** A column's type as Athena names it. Throws for a type that `toText` cannot write. */
export function resultType(type: Type, isNested = false): string {
  // A time alone is read back as an instant, so its zone and precision do not show. Inside an array they would.
  const isExactTime = type.precision === 3 && ['UTC', undefined].includes(type.zone);
  if (['months', 'varbinary'].includes(type.name) || (isNested && type.name.startsWith('timestamp') && !isExactTime))
    throw new Unsupported(`Athena writes this ${describe(type)} differently; convert it to text`);
  type.of?.forEach((inner) => resultType(inner, true));
  return type.of ? type.name : describe(type);
}

export function toText(value: DuckDBValue, type: Type): string | undefined {
  const inner = (part: DuckDBValue | undefined, index: number) =>
    toText(part ?? null, type.of?.[index] ?? UNKNOWN) ?? 'null';
  if (value === null) return undefined;
  if (type.name === 'double') return javaDouble(Number(value));
  if (type.name === 'real') return javaDouble(shortestReal(Number(value)));
  if (type.name === 'milliseconds') {
    const length = Math.abs(Number(value));
    return `${Number(value) < 0 ? '-' : ''}${Math.floor(length / DAY_MS)} ${isoTime(length).slice(11, -1)}`;
  }
  if (typeof value !== 'object') return String(value);
  if ('items' in value) return `[${value.items.map((item) => inner(item, 0)).join(', ')}]`;
  if ('entries' in value) {
    const entries = Array.isArray(value.entries)
      ? value.entries.map((entry) => `${inner(entry.key, 0)}=${inner(entry.value, 1)}`)
      : Object.entries(value.entries).map(([name, field], index) => `${name.toLowerCase()}=${inner(field, index)}`);
    return `{${entries.join(', ')}}`;
  }
  if (!('micros' in value)) return value.toString();
  const time = isoTime(Number(value.micros / 1000n)).replace('T', ' ');
  return time.replace('Z', type.name === 'timestamp' ? '' : ' UTC');
}
