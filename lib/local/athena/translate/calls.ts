// Reads a function call, with the syntax that only some functions have: lambdas, windows, and words between arguments.
import { sqlName } from '../../../warehouse/sql/tokens.js';
import { callFunction } from '../builtins/resolve.js';
import { cast } from './casts.js';
import { compare } from './operators.js';
import { withColumns, type Scope } from './scope.js';
import { asCondition, UNKNOWN, Unsupported, type Value } from './types.js';

const readExpression = (scope: Scope) => scope.grammar.expression(scope);
const readOperand = (scope: Scope) => scope.grammar.operand(scope);

const EXTRACT_FIELDS =
  'year quarter month week day day_of_month day_of_week dow day_of_year doy year_of_week yow hour minute second';

/** Each reads what is between the brackets. */
const SPECIAL_FORMS: Record<string, (scope: Scope) => Value> = {
  cast: (scope) => readCast(scope, false),
  try_cast: (scope) => readCast(scope, true),
  extract(scope) {
    const field = scope.reader.expect(...EXTRACT_FIELDS.split(' '));
    scope.reader.expect('from');
    return callFunction(field, [readOperand(scope)]);
  },
  // The arguments are compared in their common type, but the result keeps the type of the first.
  nullif(scope) {
    const [value] = [readExpression(scope), scope.reader.expect(',')];
    return { sql: `if(${compare('=', value, readExpression(scope)).sql}, NULL, ${value.sql})`, type: value.type };
  },
  position(scope) {
    const [part] = [readOperand(scope), scope.reader.expect('in')];
    return callFunction('strpos', [readOperand(scope), part]);
  },
  substring(scope) {
    const values = [readOperand(scope)];
    while (scope.reader.accept(',', 'from', 'for')) values.push(readOperand(scope));
    return callFunction('substr', values);
  },
  trim(scope) {
    const { reader } = scope;
    const name = { leading: 'ltrim', trailing: 'rtrim' }[reader.accept('both', 'leading', 'trailing') ?? ''] ?? 'trim';
    const values = reader.sees('from') ? [] : reader.list(() => readOperand(scope));
    return callFunction(name, reader.accept('from') ? [readOperand(scope), ...values] : values);
  },
};

export function readCall(scope: Scope): Value {
  const { reader } = scope;
  const name = reader.name().toLowerCase();
  const special = Object.hasOwn(SPECIAL_FORMS, name) && SPECIAL_FORMS[name];
  if (special) return reader.inBrackets(() => special(scope));

  reader.expect('(');
  const distinct = reader.accept('distinct') ?? '';
  const values: Value[] = [];
  if (!(name === 'count' && reader.accept('*')) && !reader.sees(')'))
    reader.list(() => values.push(readArgument(scope, values[0])));
  let order = reader.accept('order by') ? readSortKeys(scope) : '';
  reader.expect(')');
  if (reader.accept('within group')) order = reader.inBrackets(() => reader.expect('order by') && readSortKeys(scope));
  const filter =
    reader.accept('filter ( where') && `FILTER (WHERE ${asCondition(readExpression(scope))} ${reader.expect(')')}`;
  const nulls = reader.accept('ignore nulls', 'respect nulls') ?? '';
  const over = reader.accept('over') && `OVER ${reader.sees('(') ? readWindow(scope) : sqlName(reader.name())}`;
  const isPlain = !(distinct || order || filter || nulls || over);
  const aggregate = (inputs: string) => `(${distinct} ${inputs} ${order} ${nulls}) ${filter ?? ''} ${over ?? ''}`;
  return callFunction(name, values, isPlain ? undefined : aggregate);
}

function readCast(scope: Scope, orNull: boolean): Value {
  const [value] = [readExpression(scope), scope.reader.expect('as')];
  return cast(value, scope.reader.type(), orNull);
}

/** A lambda's parameter is an element of the call's first argument, as in `transform(tags, tag -> upper(tag))`. */
function readArgument(scope: Scope, first?: Value): Value {
  const { reader } = scope;
  if (reader.sees('(') && reader.peek(4)?.word === ')' && reader.peek(5)?.word === '->')
    throw new Unsupported('it has no function that takes a lambda of two parameters');
  if (reader.peek(1)?.word !== '->') return readExpression(scope);
  const [name] = [reader.name(), reader.expect('->')];
  const parameter = { name, sql: sqlName(`${name}·0·0`), type: first?.type.of?.[0] ?? UNKNOWN };
  const body = readExpression(withColumns(scope, [parameter]));
  return { sql: `lambda ${parameter.sql}: ${body.sql}`, type: { name: 'lambda', of: [body.type] } };
}

/** Reads what follows `ORDER BY`. Both engines put nulls last by default. */
export function readSortKeys(scope: Scope, readKey = (): string => readExpression(scope).sql): string {
  const { reader } = scope;
  const keys = reader.list(() =>
    [readKey(), reader.accept('asc', 'desc'), reader.accept('nulls first', 'nulls last')].join(' '),
  );
  return `ORDER BY ${keys.join()}`;
}

export function readWindow(scope: Scope): string {
  const { reader } = scope;
  const readBound = () => {
    const fixed = reader.accept('unbounded preceding', 'unbounded following', 'current row');
    if (fixed) return fixed;
    const { sql, type } = readOperand(scope);
    const offset = ['milliseconds', 'months'].includes(type.name) ? `to_${type.name}(CAST(${sql} AS bigint))` : sql;
    return `${offset} ${reader.expect('preceding', 'following')}`;
  };
  const readFrame = () =>
    reader.accept('between') ? `BETWEEN ${readBound()} ${reader.expect('and')} ${readBound()}` : readBound();
  return reader.inBrackets(() => {
    const partition = reader.accept('partition by') && reader.list(() => readExpression(scope).sql).join();
    const order = reader.accept('order by') && readSortKeys(scope);
    const unit = reader.accept('rows', 'range', 'groups');
    return `(${[partition && `PARTITION BY ${partition}`, order, unit, unit && readFrame()].join(' ')})`;
  });
}
