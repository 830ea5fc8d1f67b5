// Finds the definition that fits a call's argument types, and fills in its SQL.
import {
  coerce,
  commonType,
  describe,
  duckType,
  isFloat,
  isInteger,
  isNumber,
  isTime,
  UNKNOWN,
  Unsupported,
  type Type,
  type Value,
} from '../translate/types.js';
import { AGGREGATES } from './aggregates.js';
import { COLLECTIONS } from './collections.js';
import type { Definitions } from './definitions.js';
import { JSON_FUNCTIONS } from './json.js';
import { NUMBERS } from './numbers.js';
import { PATTERNS } from './patterns.js';
import { TEXT } from './text.js';
import { TIME } from './time.js';
import { wallClock } from './zones.js';

const GENERAL: Definitions = {
  'coalesce(T, T...) T': 'coalesce($*)',
  'if(boolean, T) T': 'if($1, $2, NULL)',
  'if(boolean, T, T) T': 'if($*)',
  'try(T) T': 'TRY($1)',
  // DuckDB would skip a null, and take NaN for the greatest number.
  'least(T...) T': (...values) => unlessAnyIsNull(values, 'least($*)'),
  'greatest(T...) T': (...values) => {
    const numbers = values.map((_, index) => `nullif($${index + 1}, 'NaN')`).join();
    return unlessAnyIsNull(
      values,
      values.some(({ type }) => isFloat(type)) ? `coalesce(greatest(${numbers}), $1)` : 'greatest($*)',
    );
  },
};
const unlessAnyIsNull = (values: Value[], sql: string) =>
  `if(${values.map((_, index) => `$${index + 1} IS NULL`).join(' OR ')}, NULL, ${sql})`;

/** What each of a signature's letters can stand for. */
const LETTERS: Record<string, (type: Type) => boolean> = {
  T: ({ name }) => name !== 'lambda',
  U: ({ name }) => name !== 'lambda',
  N: isNumber,
  I: isInteger,
  D: isTime,
};

const splitAtCommas = (list: string) => list.split(/, (?![^(]*\))/).filter(Boolean);

function parseType(text: string): Type {
  const [, name = text, inner] = /^(\w+)\((.*)\)$/.exec(text) ?? [];
  if (name.startsWith('timestamp')) return { name, precision: 3, zone: 'UTC' };
  return inner ? { name, of: splitAtCommas(inner).map(parseType) } : { name };
}

const SIGNATURES = [GENERAL, NUMBERS, TEXT, PATTERNS, TIME, COLLECTIONS, JSON_FUNCTIONS, AGGREGATES]
  .flatMap((definitions) => Object.entries(definitions))
  .map(([signature, definition]) => {
    const [, names = '', parameters = '', result = ''] = /^([^(]+)\((.*)\) (\w.*)$/.exec(signature) ?? [];
    return {
      names: names.split('|'),
      parameters: splitAtCommas(parameters.replace('...', '')).map(parseType),
      repeats: parameters.includes('...'),
      result: parseType(result),
      definition,
    };
  });

/** Whether an argument fits a parameter. Records in `letters` the type that each letter has to stand for. */
function fits(parameter: Type, given: Type, letters: Map<string, Type>): boolean {
  const allows = LETTERS[parameter.name];
  if (allows) {
    const common = commonType(letters.get(parameter.name) ?? UNKNOWN, given);
    if (common) letters.set(parameter.name, common);
    return common !== undefined && (given.name === 'unknown' || allows(given));
  }
  if (given.name === 'unknown' || parameter.name === 'any') return true;
  if (parameter.name === 'clock') return isTime(given);
  if (parameter.name === 'decimal') return given.name === 'decimal';
  if (!parameter.of) return commonType(parameter, given)?.name === parameter.name;
  return (
    parameter.name === given.name &&
    parameter.of.every((inner, index) => fits(inner, given.of?.[index] ?? UNKNOWN, letters))
  );
}

function substitute(type: Type, letters: Map<string, Type>): Type {
  if (type.name in LETTERS) return letters.get(type.name) ?? UNKNOWN;
  return type.of ? { ...type, of: type.of.map((inner) => substitute(inner, letters)) } : type;
}

function convert(value: Value, to: Type): Value {
  if (to.name === 'clock') return { sql: wallClock(value), type: { name: 'timestamp' } };
  // These have parameters of their own, such as a scale or a zone, which a signature does not give.
  if (to.name === 'any' || to.name === 'lambda' || (to.name === value.type.name && !to.of && to.scale === undefined))
    return value;
  return { ...value, sql: coerce(value, to), type: to };
}

/** `aggregate` writes an aggregate's brackets and what follows them, if the call has more than plain arguments. */
export function callFunction(name: string, given: Value[], aggregate?: (inputs: string) => string): Value {
  for (const { names, parameters, repeats, result, definition } of SIGNATURES) {
    if (!names.includes(name) || (repeats ? given.length < parameters.length : given.length !== parameters.length))
      continue;
    const letters = new Map<string, Type>();
    const parameterAt = (index: number) => parameters[Math.min(index, parameters.length - 1)] ?? UNKNOWN;
    if (!given.every(({ type }, index) => fits(parameterAt(index), type, letters))) continue;

    const values = given.map((value, index) => convert(value, substitute(parameterAt(index), letters)));
    const defined = typeof definition === 'string' ? definition : definition(...values);
    const { sql: template, ...rest } =
      typeof defined === 'string' ? { sql: defined, type: substitute(result, letters) } : defined;
    return { ...rest, sql: `CAST(${fill(name, template, values, aggregate)} AS ${duckType(rest.type)})` };
  }
  const isKnown = SIGNATURES.some(({ names }) => names.includes(name));
  const types = given.map(({ type }) => describe(type)).join(', ');
  throw new Unsupported(
    `it has no ${name}${isKnown ? ` for (${types})` : ' function'}, and Athena may have none either`,
  );
}

/** Strings and quoted names are matched only to be skipped, since they may hold the user's own `$` or braces. */
const PLACEHOLDER = /'(?:[^']|'')*'|"(?:[^"]|"")*"|\$(\d+|\*)|\{([^{}]*)\}/g;

function fill(name: string, template: string, values: Value[], aggregate?: (inputs: string) => string): string {
  let isAggregate = false;
  const replace = (text: string): string =>
    text.replace(PLACEHOLDER, (quoted, place?: string, inputs?: string) => {
      if (place)
        return (place === '*' ? values : values.slice(Number(place) - 1, Number(place))).map(({ sql }) => sql).join();
      if (inputs === undefined) return quoted;
      isAggregate = true;
      return aggregate ? aggregate(replace(inputs)) : `(${replace(inputs)})`;
    });
  const sql = replace(template);
  if (aggregate && !isAggregate) throw new Error(`${name} is not an aggregate or a window function.`);
  return sql;
}
