// Translates a FROM clause: tables, subqueries, UNNEST and joins.
import { sqlName } from '../../../warehouse/sql/tokens.js';
import { readExpression } from './expression.js';
import { compare } from './operators.js';
import { findColumn, withColumns, type Column, type Query, type Scope } from './scope.js';
import { asCondition, BIGINT, describe, UNKNOWN, unify, type Value } from './types.js';

interface Relation {
  sql: string;
  columns: Column[];
  isSorted?: boolean;
}

/** Matches the suffix that makes each column's name unique in the translated SQL, as in `plan·12·3`. */
export const COLUMN_SUFFIX = /·\d+·\d+/g;

const JOINS = ['join', 'inner join', 'cross join'].concat(
  ['left', 'right', 'full'].flatMap((side) => [`${side} join`, `${side} outer join`]),
);

export function readFrom(scope: Scope): Relation {
  const { reader } = scope;
  let left = readTable(scope, []);
  for (let join; (join = reader.accept(',', ...JOINS));) {
    const right = readTable(scope, left.columns);
    let [columns, condition] = [[...left.columns, ...right.columns], ''];
    if (join !== ',' && join !== 'cross join') {
      if (reader.expect('on', 'using') === 'using') [columns, condition] = readUsing(scope, join, left, right);
      else condition = asCondition(readExpression(withColumns(scope, columns)));
    }
    left = { sql: `${left.sql} ${join} ${right.sql} ${condition && `ON ${condition}`}`, columns };
  }
  return left;
}

function readUsing({ reader }: Scope, join: string, left: Relation, right: Relation): [Column[], string] {
  const names = reader.inBrackets(() => reader.list(() => reader.name().toLowerCase()));
  const pairs = names.map((name) => {
    const inSide = ({ columns }: Relation) =>
      findColumn([columns], name) ?? reader.fail(`Column "${name}" is missing from one side of the join.`);
    return [inSide(left), inSide(right)] as const;
  });
  const merged = pairs.map((pair) => {
    const { sqls, type } = unify([...pair], 'USING');
    const sql = join.startsWith('full') ? `coalesce(${sqls.join()})` : String(sqls[Number(join.startsWith('right'))]);
    return { sql, type, name: pair[0].name };
  });
  const others = [...left.columns, ...right.columns].filter((column) => !pairs.flat().includes(column));
  return [[...merged, ...others], pairs.map((pair) => compare('=', ...pair).sql).join(' AND ')];
}

/** `before` is the columns to the left in the same `FROM`, which `UNNEST` and `LATERAL` can use. */
function readTable(scope: Scope, before: Column[]): Relation {
  const { reader } = scope;
  const [start, lateral] = [reader.position, reader.accept('unnest', 'lateral')];
  const inner = lateral ? withColumns(scope, before) : scope;
  let query: Query;
  let name: string | undefined;
  if (lateral === 'unnest') query = readUnnest(inner);
  else if (reader.sees('(')) query = reader.inBrackets(() => scope.grammar.query(inner));
  else {
    const path = [(name = reader.name().toLowerCase())];
    while (reader.accept('.')) path.push((name = reader.name().toLowerCase()));
    query = scope.tables.get(path.join('.')) ?? reader.fail(`Local mode has no table ${path.join('.')}.`);
  }
  const alias = reader.alias();
  if (alias && reader.sees('('))
    query = renamed(
      query,
      reader.inBrackets(() => reader.list(() => reader.name())),
    );
  const columns = query.columns.map((column, index) => ({
    sql: sqlName(`${column.name ?? ''}·${start}·${index}`),
    type: column.type,
    name: column.name,
    table: alias?.toLowerCase() ?? name,
  }));
  const sql = `(${query.sql}) table_${start} (${columns.map((column) => column.sql).join()})`;
  return { sql, columns, isSorted: query.isSorted };
}

/** Applies the column names of an alias such as `t (a, b)`. */
export function renamed(query: Query, names?: string[]): Query {
  if (names && names.length !== query.columns.length)
    throw new Error(`(${names.join(', ')}) names ${names.length} columns, but the table has ${query.columns.length}.`);
  return { ...query, columns: query.columns.map(({ name, type }, index) => ({ name: names?.[index] ?? name, type })) };
}

function readUnnest(scope: Scope): Query {
  const { reader } = scope;
  const lists = reader.inBrackets(() => reader.list(() => readExpression(scope))).flatMap(listsIn);
  if (reader.accept('with ordinality'))
    lists.push({ sql: `generate_series(1, greatest(${lists.map(({ sql }) => `len(${sql})`).join()}))`, type: BIGINT });
  return { sql: `SELECT ${lists.map(({ sql }) => `unnest(${sql})`).join()}`, columns: lists };
}

/** A list for each column that `UNNEST` makes of a value: two for a map, and one for each field of an array of rows. */
function listsIn({ sql, type }: Value): Value[] {
  const [element = UNKNOWN, mapped = UNKNOWN] = type.of ?? [];
  if (type.name === 'map')
    return [
      { sql: `map_keys(${sql})`, type: element },
      { sql: `map_values(${sql})`, type: mapped },
    ];
  if (type.name !== 'array') throw new Error(`Cannot unnest ${describe(type)}.`);
  const fields = element.fields?.map((name, index) => ({
    sql: `list_transform(${sql}, lambda element: element.${sqlName(name)})`,
    type: element.of?.[index] ?? UNKNOWN,
    name,
  }));
  return fields ?? [{ sql, type: element }];
}
