// Reads an expression. Each function reads one level of Athena's operator precedence, from the loosest to the tightest.
import { sqlName } from '../../../warehouse/sql/tokens.js';
import { callFunction } from '../builtins/resolve.js';
import { readCall } from './calls.js';
import { readLiteral } from './literals.js';
import { arithmetic, compare, fieldOf, isIn } from './operators.js';
import { findColumn, type Scope } from './scope.js';
import { asCondition, BOOLEAN, UNKNOWN, unify, type Value } from './types.js';

const condition = (sql: string): Value => ({ sql: `(${sql})`, type: BOOLEAN });

export function readExpression(scope: Scope): Value {
  const logical = (operator: string, left: Value, right: Value) =>
    condition(`${asCondition(left)} ${operator} ${asCondition(right)}`);
  return readChain(scope, ['or'], logical, () => readChain(scope, ['and'], logical, () => readNot(scope)));
}

/** Reads operands with operators between them, and combines them from the left. */
function readChain(
  { reader }: Scope,
  operators: string[],
  combine: (operator: string, left: Value, right: Value) => Value,
  readOperand: () => Value,
): Value {
  let left = readOperand();
  for (let operator; (operator = reader.accept(...operators));) left = combine(operator, left, readOperand());
  return left;
}

function readNot(scope: Scope): Value {
  return scope.reader.accept('not') ? condition(`NOT ${asCondition(readNot(scope))}`) : readPredicate(scope);
}

function readPredicate(scope: Scope): Value {
  const { reader } = scope;
  const left = readOperand(scope);
  const operator = reader.accept('=', '<>', '!=', '<', '<=', '>', '>=', 'is distinct from', 'is not distinct from');
  if (operator) return compare(operator, left, readOperand(scope));
  const nullTest = reader.accept('is null', 'is not null');
  if (nullTest) return condition(`${left.sql} ${nullTest}`);
  const test = reader.accept(...['between', 'like', 'in'].flatMap((word) => [word, `not ${word}`]));
  if (!test) return left;
  const result = test.endsWith('in')
    ? readIn(scope, left)
    : (test.endsWith('like') ? readLike : readBetween)(scope, left);
  return test.startsWith('not') ? condition(`NOT ${result.sql}`) : result;
}

function readBetween(scope: Scope, left: Value): Value {
  const low = compare('>=', left, readOperand(scope));
  scope.reader.expect('and');
  return condition(`${low.sql} AND ${compare('<=', left, readOperand(scope)).sql}`);
}

function readLike(scope: Scope, left: Value): Value {
  const pattern = readOperand(scope);
  return callFunction('LIKE', [left, pattern, ...(scope.reader.accept('escape') ? [readOperand(scope)] : [])]);
}

function readIn(scope: Scope, left: Value): Value {
  const { reader } = scope;
  return reader.inBrackets(() => {
    if (!reader.seesQuery())
      return isIn(
        left,
        reader.list(() => readExpression(scope)),
      );
    const { sql, type } = readOneColumn(scope);
    return isIn(left, [{ sql: '#1', type }], (item) => `SELECT ${item} FROM ${sql}`);
  });
}

function readOneColumn(scope: Scope): Value {
  const { sql, columns } = scope.grammar.query(scope);
  if (columns.length > 1) scope.reader.fail('This subquery must have one column.');
  return { sql: `(${sql})`, type: columns[0]?.type ?? UNKNOWN };
}

/** Reads an expression that has no comparison or logical operator outside brackets. */
export function readOperand(scope: Scope): Value {
  return readChain(
    scope,
    ['||'],
    (_operator, left, right) => callFunction('concat', [left, right]),
    () =>
      readChain(scope, ['+', '-'], arithmetic, () =>
        readChain(scope, ['*', '/', '%'], arithmetic, () => readSigned(scope)),
      ),
  );
}

function readSigned(scope: Scope): Value {
  const { reader } = scope;
  const sign = reader.accept('-', '+');
  if (sign) return callFunction(`unary ${sign}`, [readSigned(scope)]);
  const value = readSuffixes(scope);
  return reader.accept('at time zone') ? callFunction('at_timezone', [value, readSuffixes(scope)]) : value;
}

/** Reads a value and any `.field` and `[index]` after it. */
function readSuffixes(scope: Scope): Value {
  const { reader } = scope;
  let value = readLiteral(reader) ?? readPrimary(scope);
  for (let suffix; (suffix = reader.accept('.', '['));) {
    value = suffix === '.' ? fieldOf(value, reader.name()) : callFunction('[]', [value, readExpression(scope)]);
    if (suffix === '[') reader.expect(']');
  }
  return value;
}

function readPrimary(scope: Scope): Value {
  const { reader } = scope;
  const readList = () => reader.list(() => readExpression(scope));
  if (reader.accept('case')) return readCase(scope);
  if (reader.accept('exists')) return condition(`EXISTS (${reader.inBrackets(() => scope.grammar.query(scope)).sql})`);
  if (reader.accept('array [')) {
    const { sqls, type } = unify(reader.sees(']') ? [] : readList(), 'an ARRAY');
    reader.expect(']');
    return { sql: `list_value(${sqls.join()})`, type: { name: 'array', of: [type] } };
  }
  if (reader.sees('row (') && reader.accept('row')) return rowOf(reader.inBrackets(readList));
  if (reader.sees('(')) {
    const values = reader.inBrackets(() => (reader.seesQuery() ? [readOneColumn(scope)] : readList()));
    return values.length === 1 && values[0] ? values[0] : rowOf(values);
  }
  if (reader.peek(1)?.word === '(') return readCall(scope);
  return reader.seesName() ? readColumn(scope) : reader.unexpected();
}

function rowOf(values: Value[]): Value {
  const fields = values.map((_, index) => `field${index}`);
  return {
    sql: `struct_pack(${values.map(({ sql }, index) => `${sqlName(`field${index}`)} := ${sql}`).join()})`,
    type: { name: 'row', of: values.map(({ type }) => type), fields },
  };
}

function readColumn({ reader, levels }: Scope): Value {
  const [token, first] = [reader.peek(), reader.name()];
  const qualified = reader.sees('.') && findColumn(levels, reader.peek(1)?.name ?? '', first.toLowerCase());
  if (qualified) return { ...qualified, name: reader.expect('.') && reader.name() };
  const shown = reader.sees('.') ? `${first}.${reader.peek(1)?.name}` : first;
  const column = findColumn(levels, first.toLowerCase());
  return column
    ? { ...column, name: first }
    : reader.fail(`Column "${shown}" cannot be resolved. An alias from the same SELECT works only in ORDER BY.`, token);
}

function readCase(scope: Scope): Value {
  const { reader } = scope;
  const operand = reader.sees('when') ? undefined : readExpression(scope);
  const [tests, results]: [string[], Value[]] = [[], []];
  reader.expect('when');
  do {
    const test = readExpression(scope);
    tests.push(asCondition(operand ? compare('=', operand, test) : test));
    reader.expect('then');
    results.push(readExpression(scope));
  } while (reader.accept('when'));
  const otherwise = reader.accept('else') ? readExpression(scope) : { sql: 'NULL', type: UNKNOWN };
  reader.expect('end');
  const { sqls, type } = unify([...results, otherwise], 'a CASE');
  const branches = tests.map((test, index) => `WHEN ${test} THEN ${sqls[index]}`);
  return { sql: `CASE ${branches.join(' ')} ELSE ${sqls.at(-1)} END`, type };
}
