// Turns the values that Parquet stores into the values that are sent. Each function sees one leaf of the schema, so a
// decimal inside a list or a struct is read exactly as one at the top is.
import { isUtf8 } from 'node:buffer';
import type { DecodedArray, SchemaElement, TimeUnit } from 'hyparquet';
import { convert, DEFAULT_PARSERS } from 'hyparquet/src/convert.js';
import { exactNumber } from '../../values/json.js';
import { parseJson } from '../json.js';

export type Decoder = Parameters<typeof convert>[1];

export const NOT_TEXT = 'it holds bytes that are not text. Export it as text, such as hex';
const CONTROL_CHARACTER = /[^\P{Cc}\t\n\r]/u;
export const UNITS_PER_SECOND: Record<TimeUnit, bigint> = { MILLIS: 10n ** 3n, MICROS: 10n ** 6n, NANOS: 10n ** 9n };
/** Far more decimal places than any writer offers. */
const MAX_SCALE = 1000;
const utf8 = new TextDecoder();

/** The library rounds toward 1970, which would put an earlier time into the next second. */
const toDate = (units: bigint, perMillisecond: bigint) =>
  new Date(Number(units / perMillisecond) - Number(units % perMillisecond < 0));

export const parsers: Decoder['parsers'] = {
  ...DEFAULT_PARSERS,
  timestampFromMicroseconds: (micros) => toDate(micros, 1000n),
  timestampFromNanoseconds: (nanos) => toDate(nanos, 1_000_000n),
};

/** The name of what the stored values mean, such as DECIMAL. Older writers fill in only `converted_type`. */
const meaningOf = ({ logical_type, converted_type }: SchemaElement) => logical_type?.type ?? converted_type ?? 'BYTES';

/** A VARIANT keeps values of any type in two fields of bytes, which are decoded once the row is assembled. */
const isVariantBytes = ({ element, schemaPath }: Decoder) =>
  meaningOf(element) === 'BYTES' && schemaPath.some((node) => meaningOf(node.element) === 'VARIANT');

export function isText(decoder: Decoder): boolean {
  const meanings = ['STRING', 'UTF8', 'ENUM', 'JSON', 'BYTES'];
  return decoder.type === 'BYTE_ARRAY' && meanings.includes(meaningOf(decoder.element)) && !isVariantBytes(decoder);
}

/** Impala and old versions of Hive do not label their text, so plain bytes are accepted if they are printable UTF-8. */
export function toText(bytes: Uint8Array, { element }: Decoder): string {
  const text = utf8.decode(bytes);
  if (!isUtf8(bytes) || (meaningOf(element) === 'BYTES' && CONTROL_CHARACTER.test(text))) throw new Error(NOT_TEXT);
  return text;
}

/** Converts stored values, whose text has already been through `toText`. */
export function toValues(stored: unknown[], decoder: Decoder): unknown[] {
  const { element, schemaPath } = decoder;
  const { logical_type: logical, converted_type: converted } = element;
  const meaning = meaningOf(element);
  if (meaning === 'JSON') return (stored as string[]).map(toJson);
  if (isText(decoder) || isVariantBytes(decoder)) return stored;
  if (meaning === 'DECIMAL') {
    const scale = (logical?.type === 'DECIMAL' ? logical.scale : element.scale) ?? 0;
    if (!(scale >= 0 && scale <= MAX_SCALE)) throw new Error(`its decimals claim to have ${scale} places`);
    return (stored as (Uint8Array | bigint | number)[]).map((value) => toDecimal(value, scale));
  }
  if (/^TIME(_|$)/.test(meaning)) {
    const unit = logical?.type === 'TIME' ? logical.unit : converted === 'TIME_MILLIS' ? 'MILLIS' : 'MICROS';
    return (stored as (bigint | number)[]).map((value) => toTimeOfDay(BigInt(value), UNITS_PER_SECOND[unit]));
  }
  if (element.type === 'FLOAT') return (stored as number[]).map(fromFloat32);
  // The library would give an unsigned integer's bits their meaning only in a typed array.
  if (meaning.startsWith('UINT_') || (logical?.type === 'INTEGER' && !logical.isSigned))
    return (stored as (bigint | number)[]).map((value) =>
      typeof value === 'bigint' ? toPlain(BigInt.asUintN(64, value)) : value >>> 0,
    );
  const values = Array.from<unknown, unknown>(convert(stored as DecodedArray, { ...decoder, utf8: false }), toPlain);
  const isMapKey = element.name === 'key' && schemaPath.at(-3)?.element.converted_type === 'MAP';
  return isMapKey ? values.map((key) => (key instanceof Date ? key.toISOString() : key)) : values;
}

function toJson(text: string): unknown {
  const parsed = parseJson(text);
  if ('fault' in parsed) throw new Error(parsed.fault);
  return parsed.json;
}

/** A decimal is a number if JavaScript holds all its digits, and otherwise text. Warehouses export ids as decimals. */
export function toDecimal(stored: Uint8Array | bigint | number, scale: number): number | string {
  const unscaled =
    stored instanceof Uint8Array
      ? BigInt.asIntN(stored.length * 8, BigInt(`0x0${Buffer.from(stored).toString('hex')}`))
      : BigInt(stored);
  const digits = String(unscaled < 0 ? -unscaled : unscaled).padStart(scale + 1, '0');
  const point = digits.length - scale;
  const text = `${unscaled < 0 ? '-' : ''}${digits.slice(0, point)}${scale > 0 ? '.' : ''}${digits.slice(point)}`;
  const value = exactNumber(text);
  const significant = (number: string) => number.replace(/e.*|\D/g, '').replace(/^0+|(?<!0)0+$/g, '');
  return typeof value === 'number' && significant(String(value)) !== significant(digits) ? text : value;
}

/** As text, such as 09:30:00 or 09:30:00.25. */
export function toTimeOfDay(units: bigint, perSecond: bigint): string {
  const seconds = units / perSecond;
  const clock = [seconds / 3600n, (seconds / 60n) % 60n, seconds % 60n]
    .map((part) => String(part).padStart(2, '0'))
    .join(':');
  const fraction = String(perSecond + (units % perSecond)).slice(1);
  return clock + `.${fraction}`.replace(/\.?0{0,9}$/, '');
}

/**
 * A 32-bit float holds seven digits, and what JavaScript shows past those is noise. From 2^24 up it cannot hold every
 * whole number, so it becomes text such as 1.677722e+7, which cannot pass for an id.
 */
export function fromFloat32(value: number): number | string {
  if (Math.abs(value) >= 2 ** 24 && Number.isFinite(value)) return value.toExponential(6);
  return Number.isInteger(value) ? value : Number(value.toPrecision(7));
}

/** Makes a single value that the library decoded fit for JSON, or throws if it is bytes. */
export function toPlain(value: unknown): unknown {
  if (typeof value === 'bigint') return exactNumber(String(value));
  if (value instanceof Uint8Array) throw new Error(NOT_TEXT);
  return value;
}
