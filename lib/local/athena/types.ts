// DuckDB converts types implicitly where Athena refuses to, and some explicit casts give different results. These checks
// find the conversions in DuckDB's query plan.
import type { DuckDBConnection } from '@duckdb/node-api';
import { tokenize } from '../../warehouse/sql/tokens.js';
import { castsIn, differs, nodesIn, treeOf, type Node } from './check.js';

const UTC_TIME = /^\d{4}-\d\d-\d\d( \d\d:\d\d(:\d\d(\.\d+)?)?)?( UTC)?$/;
const INTEGER = /^(TINYINT|SMALLINT|INTEGER|BIGINT)$/;

const typeOf = (node: Node) =>
  String(((node.target_type ?? node.return_type ?? (node.value as Node | undefined)?.type) as Node | undefined)?.id);

/** Why Athena would answer a call with these arguments differently. */
function faultInCall({ name, children }: Node): string | false {
  const [first, second] = (children as Node[] | undefined) ?? [];
  const type = first && typeOf(first);
  if ((name === '+' || name === '-') && type === 'DATE' && second && typeOf(second) !== 'INTERVAL')
    return 'a date takes only an INTERVAL; use date_add() or date_diff()';
  // A comparison has no type in the plan.
  return name === 'sum' && (type === 'BOOLEAN' || type === 'undefined') && 'Athena cannot sum booleans; use count_if()';
}

/** Checks the conversions in DuckDB's plan, and gives SQL in which the casts to integers are Athena's. */
export async function checkCasts(connection: DuckDBConnection, sql: string): Promise<string> {
  const [tokens, bytes] = [tokenize(sql, 'The query'), Buffer.from(sql)];
  const casts = new Map(
    castsIn(tokens).map(([first, as]) => [
      tokens[first]?.at,
      [tokens[first + 2]?.at ?? 0, tokens[as]?.at ?? 0] as const,
    ]),
  );
  const insertions = new Map<number, string>();
  const plan = await treeOf(connection, 'json_serialize_plan(?, optimize := false)', sql);
  for (const cast of nodesIn(plan, ({ name }) => name !== 'trunc')) {
    const isCall = cast.expression_class === 'BOUND_FUNCTION' || cast.expression_class === 'BOUND_AGGREGATE';
    const fault = isCall && faultInCall(cast);
    if (fault) throw differs(fault);
    if (cast.expression_class !== 'BOUND_CAST') continue;
    const child = cast.child as Node;
    const [from, to] = [typeOf(child), typeOf(cast)];
    const at =
      typeof cast.query_location === 'number' ? bytes.subarray(0, cast.query_location).toString().length : undefined;
    const written = casts.get(at);
    if (
      from === to ||
      from === 'NULL' ||
      (at !== undefined && /^(from_iso8601_timestamp|date)\s*\(/i.test(sql.slice(at, at + 30)))
    )
      continue;
    if (
      from === 'VARCHAR' &&
      to.startsWith('TIMESTAMP') &&
      (written ?? at === undefined) &&
      !UTC_TIME.test(String((child.value as Node | undefined)?.value))
    )
      throw differs('a cast of text to a timestamp may lose its zone; use from_iso8601_timestamp()');
    if (written && to === 'VARCHAR' && /^(DOUBLE|FLOAT|TIMESTAMP|INTERVAL|LIST)/.test(from))
      throw differs(`Athena writes a ${from.toLowerCase()} differently as text`);
    if (!written && at !== undefined && [from, to].some((type) => type === 'VARCHAR' || type === 'BOOLEAN'))
      throw differs(
        `Athena does not take a ${from.toLowerCase()} for a ${to.toLowerCase()} without a CAST, near: ${sql.slice(at, at + 40).split('\n')[0]}`,
      );
    if (written && from === 'VARCHAR' && to === 'DATE') insertions.set(written[0], 'date_text(').set(written[1], ') ');
    if (written && INTEGER.test(to) && /^(VARCHAR|DOUBLE|FLOAT)$/.test(from))
      insertions.set(written[0], from === 'VARCHAR' ? 'whole_text(' : 'round(').set(written[1], ') ');
  }
  return [...insertions]
    .sort(([one], [other]) => other - one)
    .reduce((text, [at, added]) => text.slice(0, at) + added + text.slice(at), sql);
}
