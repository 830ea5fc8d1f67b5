// DuckDB accepts much SQL that Athena refuses, and gives a different answer to some SQL that both accept. These checks
// refuse both kinds, so that a query which works in local mode works the same on Athena.
import type { DuckDBConnection } from '@duckdb/node-api';
import { messageOf } from '../../values/faults.js';
import { isRecord } from '../../values/json.js';
import { readSelect, sqlName, sqlText, type Token } from '../../warehouse/sql/tokens.js';
import { BY_ZONE, KNOWN_FUNCTIONS } from './functions.js';

export type Node = Record<string, unknown>;

export const differs = (why: string): Error => new Error(`Local mode cannot give Athena's answer: ${why}.`);

const DUCKDB_ONLY = /^(::|==|\/\/|`|\$|\?|ilike|qualify|exclude|asof|pivot)$/;
const ATHENA_TYPES = /^(varchar|boolean|tinyint|smallint|int|integer|bigint|double|real|decimal|date|timestamp)$/;
const UNLIKE: [words: RegExp, why: string][] = [
  [/\bwith recursive\b/, 'Athena stops a recursive query at 10 levels'],
  [/\bas decimal [^)]*\) \) \//, 'Athena rounds when it divides a decimal; cast to double instead'],
  [/\bas varchar \(/, 'Athena cuts text to the length of a varchar'],
  [
    /\bextract \( (?!(year|quarter|month|week|day|hour|minute|second) )/,
    'use a function, such as day_of_week(), in place of this extract()',
  ],
];

export function* nodesIn(value: unknown, enter: (node: Node) => boolean = () => true): Generator<Node> {
  if (isRecord(value)) yield value;
  if (Array.isArray(value) || (isRecord(value) && enter(value)))
    for (const child of Object.values(value)) yield* nodesIn(child, enter);
}

async function ask(connection: DuckDBConnection, call: string, text: string): Promise<string> {
  return (await connection.runAndReadAll(`SELECT ${call.replace('?', sqlText(text))}`)).getRows()[0]?.[0] as string;
}

export async function treeOf(connection: DuckDBConnection, call: string, sql: string): Promise<Node> {
  // DuckDB writes 2^64 - 1 for "no location". JSON.parse would round that number, so it is removed first.
  const tree = JSON.parse(
    (await ask(connection, call, sql)).replace(/"query_location":18446744073709551615,?/g, '').replaceAll(',}', '}'),
  ) as Node;
  const hint =
    tree.error_type === 'parser' ? ". Local mode does not read all of Athena's syntax; put AS before each alias" : '';
  if (tree.error) throw new Error(String(tree.error_message) + hint);
  return tree;
}

const parse = (connection: DuckDBConnection, sql: string) => treeOf(connection, 'json_serialize_sql(?)', sql);

/** For each `CAST(x AS type)`, the indexes of its `CAST` and `AS` tokens. */
export function castsIn(tokens: readonly Token[]): [first: number, as: number][] {
  return tokens.flatMap(({ word }, first): [number, number][] => {
    if (word !== 'cast' && word !== 'try_cast') return [];
    let depth = 0;
    const as = tokens.findIndex(
      ({ word: next }, index) =>
        index > first && (depth += Number(next === '(') - Number(next === ')')) === 1 && next === 'as',
    );
    return [[first, as]];
  });
}

function takesFromOrdered(select: Node): boolean {
  const has = ({ modifiers }: Node, kind: string) =>
    Array.isArray(modifiers) && modifiers.some((one: Node) => one.type === `${kind}_MODIFIER`);
  const isOrdered = (inner: Node) => has(inner, 'ORDER') && !has(inner, 'LIMIT');
  return (
    has(select, 'LIMIT') && !has(select, 'ORDER') && [...nodesIn([select.from_table, select.cte_map])].some(isOrdered)
  );
}

/** Runs the checks that need no types. `byZone` says whether the query asks for something that depends on a time zone. */
export async function checkSyntax(connection: DuckDBConnection, sql: string): Promise<{ byZone: boolean }> {
  const tokens = readSelect(sql, 'The query');
  const nodes = [...nodesIn(await parse(connection, sql))];
  const types = castsIn(tokens).map(([, as]) => tokens[as + 1]?.word ?? '');
  const [foreign] = [
    ...tokens
      .filter(
        ({ word = '' }, index) =>
          DUCKDB_ONLY.test(word) || ['by all', 'distinct on'].includes(`${tokens[index - 1]?.word} ${word}`),
      )
      .map(({ text }) => text),
    ...types.filter((type) => !ATHENA_TYPES.test(type)),
  ];
  if (foreign) throw differs(`Athena has no ${foreign} here, or means another thing by it`);
  const functions = nodes.flatMap(({ function_name: name }) => (typeof name === 'string' ? name : []));
  const unknown =
    functions.find((name) => !KNOWN_FUNCTIONS.has(name)) ??
    (nodes.some(({ type }) => type === 'ARRAY_EXTRACT') && '[]');
  if (unknown)
    throw differs(`it does not have Athena's ${unknown === 'timezone' ? 'AT TIME ZONE' : unknown}, if there is one`);
  const words = tokens.map(({ word = '?' }) => word).join(' ');
  const [, why] = UNLIKE.find(([pattern]) => pattern.test(words)) ?? [];
  if (why) throw differs(why);
  for (const node of nodes)
    if (takesFromOrdered(node) && !words.endsWith('limit 0'))
      throw differs('Athena drops the ORDER BY of a subquery or a model, so put one beside this LIMIT');
  return {
    byZone: functions.some((name) => BY_ZONE.includes(name)) || types.some((type) => /^(date|timestamp)$/.test(type)),
  };
}

/**
 * Refuses `SELECT lower(type) AS kind … GROUP BY kind`: Athena allows an alias from the same `SELECT` only in `ORDER BY`.
 * To tell an alias from a real column of the same name, this tries the name in a join's condition, where DuckDB too
 * sees only real columns.
 */
export async function checkAliases(connection: DuckDBConnection, sql: string): Promise<void> {
  const tree = await parse(connection, sql);
  for (const select of [...nodesIn(tree)].filter(({ type }) => type === 'SELECT_NODE')) {
    const aliases = (select.select_list as Node[]).map(({ alias }) => String(alias).toLowerCase());
    const clauses = [select.select_list, select.where_clause, select.group_expressions, select.having];
    const used = [...nodesIn(clauses, (node) => node.class !== 'SUBQUERY')].flatMap(({ column_names: names }) =>
      Array.isArray(names) && names.length === 1 ? String(names[0]).toLowerCase() : [],
    );
    for (const name of new Set(used.filter((each) => aliases.includes(each)))) {
      const probe = await parse(connection, `SELECT 1 FROM a JOIN (SELECT 1) probe ON ${sqlName(name)} IS NULL`);
      const from = select.from_table as Node;
      select.from_table = { ...[...nodesIn(probe)].find(({ type }) => type === 'JOIN'), left: from };
      const probing =
        from.type === 'EMPTY' ? sqlName(name) : await ask(connection, 'json_deserialize_sql(?)', JSON.stringify(tree));
      select.from_table = from;
      const fault = await connection.prepare(probing).then((statement) => statement.destroySync(), messageOf);
      if (from.type === 'EMPTY' || fault?.includes(`"${name}" not found`) || fault?.includes(`"${name}" was not found`))
        throw differs(`Athena cannot use "${name}" in the SELECT that names it, except in ORDER BY`);
    }
  }
}
