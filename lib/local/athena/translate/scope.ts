import type { Reader } from './reader.js';
import type { Type, Value } from './types.js';

/** A column that an expression can name. */
export interface Column extends Value {
  /** The lower-case alias of its table. */
  table?: string;
}

/** A translated query. */
export interface Query {
  sql: string;
  columns: { name?: string; type: Type }[];
  /** Whether the rows come from an `ORDER BY` with no `LIMIT`. Athena ignores that order in a subquery. */
  isSorted?: boolean;
}

/** Everything that a part of a query can refer to. */
export interface Scope {
  reader: Reader;
  /** Tables by their lower-case names, such as `orders` for a `WITH` table or `database.events`. */
  tables: ReadonlyMap<string, Query>;
  /** The columns of each enclosing query or lambda, innermost first. */
  levels: Column[][];
  /** Queries, expressions and calls contain each other. These are passed down so that their files need not import each other. */
  grammar: { query: (scope: Scope) => Query } & Record<'expression' | 'operand', (scope: Scope) => Value>;
}

export function withColumns(scope: Scope, columns: Column[]): Scope {
  return { ...scope, levels: [columns, ...scope.levels] };
}

export function findColumn(levels: Column[][], name: string, table?: string): Column | undefined {
  for (const columns of levels) {
    const found = columns.filter((column) => column.name?.toLowerCase() === name && (!table || column.table === table));
    if (new Set(found.map(({ sql }) => sql)).size > 1) throw new Error(`Column "${name}" is ambiguous.`);
    if (found[0]) return found[0];
  }
  return undefined;
}
