import { sqlName } from '../../../warehouse/sql/tokens.js';
import { callFunction } from '../builtins/resolve.js';
import {
  BOOLEAN,
  coerce,
  decimal,
  describe,
  digitsOf,
  duckType,
  isFloat,
  isNumber,
  UNKNOWN,
  unify,
  Unsupported,
  type Type,
  type Value,
} from './types.js';

function comparable(values: Value[]): { sqls: string[]; type: Type } {
  const unified = unify(values, 'a comparison');
  // DuckDB takes nulls inside arrays and rows for equal, and compares JSON as text.
  if (unified.type.of || unified.type.name === 'json')
    throw new Unsupported(`it does not compare values of type ${describe(unified.type)}`);
  return unified;
}

export function compare(operator: string, left: Value, right: Value): Value {
  const { sqls, type } = comparable([left, right]);
  const sql = `(${sqls.join(` ${operator} `)})`;
  if (!isFloat(type) || operator.startsWith('is')) return { sql, type: BOOLEAN };
  // DuckDB takes NaN, as from 0e0 / 0, for the greatest number. In Athena it is neither greater, less nor equal.
  const eitherIsNan = `isnan(${sqls.map((side) => `abs(${side})`).join(' + ')})`;
  return { sql: `if(${eitherIsNan}, ${['<>', '!='].includes(operator)}, ${sql})`, type: BOOLEAN };
}

/** `toSubquery` is given for `IN (SELECT …)`, where the one option is the subquery's column. */
export function isIn(left: Value, options: Value[], toSubquery: (item: string) => string = String): Value {
  const {
    sqls: [value, ...list],
    type,
  } = comparable([left, ...options]);
  if (isFloat(type))
    return { sql: `if(isnan(${value}), false, ${value} IN (${toSubquery(list.join())}))`, type: BOOLEAN };
  return { sql: `(${value} IN (${toSubquery(list.join())}))`, type: BOOLEAN };
}

export function arithmetic(operator: string, left: Value, right: Value): Value {
  const types = [left.type, right.type];
  const isDecimal = types.every(isNumber) && unify([left, right], operator).type.name === 'decimal';
  if (!isDecimal) return callFunction(operator, [left, right]);
  if (operator === '/')
    throw new Unsupported(
      'when Athena divides a decimal, it rounds to a length that depends on its version; cast to double, or write 100e0 for 100.0',
    );
  const [[whole, scale], [otherWhole, otherScale]] = [digitsOf(left.type), digitsOf(right.type)];
  const [mostWhole, mostScale] = [Math.max(whole, otherWhole), Math.max(scale, otherScale)];
  const type =
    operator === '*'
      ? decimal(whole + otherWhole + scale + otherScale, scale + otherScale)
      : decimal(mostWhole + mostScale + 1, mostScale);
  const [a, b] = [left, right].map((side) => coerce(side, decimal(38, side.type.scale ?? 0)));
  return { sql: `CAST(${a} ${operator} ${operator === '%' ? `divisor(${b})` : b} AS ${duckType(type)})`, type };
}

export function fieldOf({ sql, type, name: owner }: Value, name: string): Value {
  const index = type.fields?.findIndex((field) => field.toLowerCase() === name.toLowerCase()) ?? -1;
  if (index < 0) throw new Error(`A value of type ${describe(type)} has no field "${name}".`);
  return { sql: `(${sql}).${sqlName(name)}`, type: type.of?.[index] ?? UNKNOWN, name: owner && name };
}
