import { sqlText } from '../../../warehouse/sql/tokens.js';
import { checkedZone, fromWallClock, UNITS } from '../builtins/zones.js';
import { cast } from './casts.js';
import type { Reader } from './reader.js';
import { BIGINT, BOOLEAN, decimal, DOUBLE, duckType, UNKNOWN, Unsupported, VARCHAR, type Value } from './types.js';

const NOW: Record<string, Value> = {
  current_date: { sql: 'CAST(now() AS date)', type: { name: 'date' } },
  current_timestamp: { sql: 'now_in_milliseconds()', type: { name: 'timestamptz', precision: 3, zone: 'UTC' } },
  localtimestamp: { sql: 'CAST(now_in_milliseconds() AS timestamp)', type: { name: 'timestamp', precision: 3 } },
};

const textValue = (literal: string): Value => ({ sql: sqlText(literal), type: VARCHAR, literal });

/** Reads a literal, or a constant such as `current_date`, if one comes next. */
export function readLiteral(reader: Reader): Value | undefined {
  const text = reader.string();
  if (text !== undefined) return textValue(text);
  const number = reader.match(/^(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i);
  if (number) return numberValue(number);
  const word = reader.accept('null', 'true', 'false', ...Object.keys(NOW));
  if (word) return NOW[word] ?? { sql: word, type: word === 'null' ? UNKNOWN : BOOLEAN };

  // The rest are a type's name and a string, such as DATE '2026-01-31'.
  if (!reader.peek(1)?.text.startsWith("'")) return undefined;
  const name = reader.accept('interval', 'timestamp', 'decimal', 'date', 'double', 'bigint', 'integer', 'varchar');
  const body = name && reader.string();
  if (!name || body === undefined) return undefined;
  if (name === 'interval')
    return intervalValue(body, reader.expect('year', 'month', 'day', 'hour', 'minute', 'second'));
  if (name === 'timestamp') return timestampValue(body);
  return name === 'decimal' ? decimalValue(body) : cast(textValue(body), { name });
}

function numberValue(text: string): Value {
  if (/e/i.test(text)) return { sql: `CAST('${text}' AS double)`, type: DOUBLE };
  if (text.includes('.') || BigInt(text) >= 2n ** 63n) return decimalValue(text);
  return { sql: text, type: Number(text) < 2 ** 31 ? { name: 'integer' } : BIGINT };
}

function decimalValue(text: string): Value {
  const [whole = '', fraction = ''] = text.replace(/^[+-]?0*/, '').split('.');
  const type = decimal(Math.max(1, whole.length + fraction.length), fraction.length);
  return { sql: `CAST(${sqlText(text)} AS ${duckType(type)})`, type };
}

/** An interval is held as a number: of months, or of milliseconds. */
function intervalValue(amount: string, unit: string): Value {
  if (!/^[+-]?\d+$/.test(amount)) throw new Unsupported(`the interval '${amount}' is not a whole number`);
  const [name, size] = UNITS[unit] ?? ['', 0];
  return { sql: `CAST(${Number(amount) * size} AS bigint)`, type: { name } };
}

function timestampValue(text: string): Value {
  const [, local = '', fraction = '', zone] =
    /^([\d-]+(?: [\d:]+(?:\.(\d+))?)?) ?([a-z].*|[+-]\d\d:\d\d)?$/i.exec(text) ?? [];
  const time = cast(textValue(local || text), { name: 'timestamp', precision: 3 });
  if (fraction.length > 3) throw new Unsupported('times are kept to the millisecond');
  const type = {
    name: zone ? 'timestamptz' : 'timestamp',
    precision: fraction.length,
    zone: zone && checkedZone(zone),
  };
  return { sql: fromWallClock(time.sql, type), type };
}
