// Translates a query from Athena's dialect to DuckDB's, while reading it. Every expression gets its Athena type, so that
// each operator and function can be given Athena's meaning for those types. Whatever is not known here is refused, and
// never passed on for DuckDB to interpret in its own way.
import { sqlName } from '../../../warehouse/sql/tokens.js';
import { readSortKeys, readWindow } from './calls.js';
import { readExpression, readOperand } from './expression.js';
import { readFrom, renamed } from './from.js';
import { Reader } from './reader.js';
import { withColumns, type Column, type Query, type Scope } from './scope.js';
import { asCondition, coerce, UNKNOWN, unifyTypes, Unsupported, type Value } from './types.js';

/** A query before its `ORDER BY`. If it is a plain `SELECT`, its `ORDER BY` can also use its items and its tables. */
interface Body extends Query {
  select?: { items: Value[]; scope: Scope; isDistinct: boolean };
}

export function translate(sql: string, tables: Scope['tables']): Query {
  const reader = new Reader(sql);
  const grammar = { query: readQuery, expression: readExpression, operand: readOperand };
  const query = readQuery({ reader, tables, levels: [], grammar });
  return reader.peek() ? reader.unexpected() : query;
}

function readQuery(outer: Scope): Query {
  const { reader } = outer;
  const tables = new Map(outer.tables);
  const scope = { ...outer, tables };
  if (reader.sees('with recursive')) throw new Unsupported('Athena stops a recursive query at 10 levels');
  const definitions = reader.accept('with') ? reader.list(() => readWithTable(scope, tables)) : [];
  const body = readSetOperations(scope, ['union', 'except'], () =>
    readSetOperations(scope, ['intersect'], () => readBody(scope)),
  );
  const names = body.columns.map((_, index) => `item_${index}`);
  const rows = body.select ? body.sql : `FROM (${body.sql}) body (${names.join()})`;
  const order = reader.accept('order by') ? readOrder(scope, body) : '';
  const limit = readLimit(reader);
  if (limit && limit !== 'LIMIT 0' && !order && body.isSorted)
    throw new Unsupported('Athena drops the ORDER BY of a subquery or a model, so put one beside this LIMIT');
  return {
    sql: `${definitions.length > 0 ? `WITH ${definitions.join()} ` : ''}${rows} ${order} ${limit}`,
    columns: body.columns,
    isSorted: !limit && (Boolean(order) || body.isSorted),
  };
}

function readWithTable(scope: Scope, tables: Map<string, Query>): string {
  const { reader } = scope;
  const [uniqueName, name] = [`with_${reader.position}`, reader.name().toLowerCase()];
  const names = reader.sees('(') ? reader.inBrackets(() => reader.list(() => reader.name())) : undefined;
  reader.expect('as');
  const query = reader.inBrackets(() => readQuery(scope));
  tables.set(name, { ...renamed(query, names), sql: `FROM ${uniqueName}` });
  return `${uniqueName} AS (${query.sql})`;
}

function readSetOperations({ reader }: Scope, operators: string[], readSide: () => Body): Body {
  let left = readSide();
  for (let operator; (operator = reader.accept(...operators));) {
    const [quantifier = '', right] = [reader.accept('all', 'distinct'), readSide()];
    const columns = commonColumns([left.columns, right.columns], operator.toUpperCase());
    const converted = (side: Query) => {
      const items = side.columns.map(({ type }, index) =>
        coerce({ sql: `#${index + 1}`, type }, columns[index]?.type ?? type),
      );
      return `SELECT ${named(items)} FROM (${side.sql})`;
    };
    left = { sql: `${converted(left)} ${operator} ${quantifier} ${converted(right)}`, columns };
  }
  return left;
}

/** The columns of rows that are stacked, with the first row's names. */
function commonColumns([first = [], ...rest]: Query['columns'][], what: string): Query['columns'] {
  if (rest.some(({ length }) => length !== first.length)) throw new Error(`The rows of ${what} differ in length.`);
  return first.map(({ name, type }, index) => ({
    name,
    type: unifyTypes([type, ...rest.map((row) => row[index]?.type ?? UNKNOWN)], what),
  }));
}

/** Names a select list by position, so that DuckDB cannot confuse an item with a column. */
const named = (items: string[]) => items.map((sql, index) => `${sql} AS item_${index}`).join();

function readBody(scope: Scope): Body {
  const { reader } = scope;
  if (reader.sees('(')) return reader.inBrackets(() => readQuery(scope));
  if (reader.expect('select', 'values') === 'select') return readSelect(scope);
  const rows = reader.list(() =>
    reader.accept('row') || reader.sees('(')
      ? reader.inBrackets(() => reader.list(() => readExpression(scope)))
      : [readExpression(scope)],
  );
  const columns = commonColumns(rows, 'VALUES').map(({ type }) => ({ type }));
  const sqls = rows.map(
    (row) => `(${row.map((value, index) => coerce(value, columns[index]?.type ?? UNKNOWN)).join()})`,
  );
  return { sql: `FROM (VALUES ${sqls.join()})`, columns };
}

function readSelect(outer: Scope): Body {
  const { reader } = outer;
  const isDistinct = reader.accept('distinct', 'all') === 'distinct';
  // The select list needs the types of the columns, so FROM is read first.
  const [listStart, fromStart] = [reader.position, findFrom(reader)];
  reader.position = fromStart ?? listStart;
  const from = reader.accept('from') ? readFrom(outer) : undefined;
  const [fromEnd, scope] = [reader.position, withColumns(outer, from?.columns ?? [])];
  reader.position = listStart;
  const items = reader.list(() => readItem(scope, from?.columns ?? [])).flat();
  if (from) reader.position = reader.sees('from') ? fromEnd : reader.unexpected();

  const readNamedWindow = () => `${sqlName(reader.name())} ${reader.expect('as')} ${readWindow(scope)}`;
  const clauses = [
    `SELECT ${isDistinct ? 'DISTINCT' : ''} ${named(items.map(({ sql }) => sql))}`,
    from && `FROM ${from.sql}`,
    reader.accept('where') && `WHERE ${asCondition(readExpression(scope))}`,
    reader.accept('group by') && `GROUP BY ${readGrouping(scope)}`,
    reader.accept('having') && `HAVING ${asCondition(readExpression(scope))}`,
    reader.accept('window') && `WINDOW ${reader.list(readNamedWindow).join()}`,
  ];
  const select = { items, scope, isDistinct };
  return { sql: clauses.filter(Boolean).join(' '), columns: items, isSorted: from?.isSorted, select };
}

/** The position of the `FROM` that belongs to the `SELECT` being read, if it has one. */
function findFrom({ tokens, position }: Reader): number | undefined {
  for (let index = position, depth = 0; index < tokens.length && depth >= 0; index++) {
    const [{ word = '' } = {}, before = ''] = [tokens[index], tokens[index - 1]?.word];
    depth += Number(word === '(') - Number(word === ')');
    if (depth === 0 && word === 'select') break;
    if (depth === 0 && word === 'from' && !['distinct', '.'].includes(before)) return index;
  }
  return undefined;
}

function readItem(scope: Scope, columns: Column[]): Value[] {
  const { reader } = scope;
  const table = reader.peek(1)?.word === '.' && reader.peek(2)?.word === '*' ? reader.name().toLowerCase() : undefined;
  if (!reader.accept('*', '. *')) {
    const { sql, type, name } = readExpression(scope);
    return [{ sql, type, name: reader.alias() ?? name }];
  }
  const chosen = columns.filter((column) => !table || column.table === table);
  return chosen.length > 0 ? chosen : reader.fail(`${table ? `${table}.` : ''}* has no columns.`);
}

function readGrouping(scope: Scope): string {
  const { reader } = scope;
  const readKeys = () => reader.list(() => readExpression(scope).sql).join();
  const readSet = () =>
    reader.accept('( )') ?? `(${reader.sees('(') ? reader.inBrackets(readKeys) : readExpression(scope).sql})`;
  const readElement = () => {
    const kind = reader.accept('rollup', 'cube', 'grouping sets');
    if (kind) return `${kind} (${reader.inBrackets(() => reader.list(readSet)).join()})`;
    const { sql, type } = readExpression(scope);
    if (type.name === 'row') throw new Unsupported('list the keys of GROUP BY without brackets');
    return sql;
  };
  return reader.list(readElement).join();
}

/** A name in `ORDER BY` means an item of the select list, or else a column of the tables. */
function readOrder(outer: Scope, { columns, select }: Body): string {
  const items = select?.items ?? columns.map((column, index) => ({ ...column, sql: `item_${index}` }));
  const scope = withColumns(
    select?.scope ?? outer,
    items.map(({ sql, type, name }) => ({ sql, type, name })),
  );
  return readSortKeys(scope, () => {
    const [start, { sql }] = [scope.reader.peek()?.text, readExpression(scope)];
    if (sql === start && /^\d+$/.test(sql)) return sql;
    const place = items.findIndex((item) => item.sql === sql) + 1;
    if (!place && select?.isDistinct) throw new Error('For SELECT DISTINCT, ORDER BY can use only the select list.');
    return place ? String(place) : sql;
  });
}

function readLimit(reader: Reader): string {
  const clauses = [];
  if (reader.accept('offset')) clauses.push(`OFFSET ${reader.integer()}`);
  reader.accept('rows', 'row');
  if (reader.accept('fetch first', 'fetch next')) {
    clauses.push(`LIMIT ${reader.match(/^\d+$/) ?? 1}`);
    reader.expect('rows only', 'row only');
  } else if (!reader.accept('limit all') && reader.accept('limit')) clauses.push(`LIMIT ${reader.integer()}`);
  return clauses.join(' ');
}
