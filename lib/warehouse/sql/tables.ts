import type { Token } from './tokens.js';

/** A place where a query reads a table or a model. Tables that the query defines in a `WITH` do not count. */
export interface TableUse {
  /** The parts of its name, such as `['sessions']` or `['sales', 'orders']`. */
  path: string[];
  /** The indexes of the name's first and last tokens. */
  first: number;
  last: number;
  hasAlias: boolean;
}

/** The parser's state inside one pair of brackets. */
interface Scope {
  clause?: 'with' | 'select' | 'from';
  expectsTable?: boolean;
  recursive?: boolean;
  /** The `WITH` tables that are in scope. */
  withTables: string[];
  /** The `WITH` table being defined. Unless it is recursive, it comes into scope only after its definition. */
  defining?: string;
}

const ENDS_FROM = 'where group having order limit offset fetch window union intersect except values'.split(' ');
const FOLLOWS_TABLE = [...ENDS_FROM, ...'join inner left right full cross natural on using tablesample'.split(' ')];

/** Finds the names that follow `FROM`, `JOIN`, or a comma in a `FROM` clause. */
export function findTables(tokens: readonly Token[]): TableUse[] {
  const uses: TableUse[] = [];
  const scopes: Scope[] = [{ withTables: [] }];
  for (const [index, { word = '', name }] of tokens.entries()) {
    const scope = scopes.at(-1) ?? { withTables: [] };
    const [before, expected] = [tokens[index - 1]?.word, scope.expectsTable];
    scope.expectsTable = false;
    if (before === '.') continue;
    if (word === '(' || word === '[') {
      // The main query after a WITH may be in brackets.
      if (scope.clause === 'with' && before === ')') scope.withTables.push(scope.defining ?? '');
      scopes.push({ withTables: [...scope.withTables], ...(expected && { clause: 'from', expectsTable: true }) });
    } else if (word === ')' || word === ']') {
      scopes.pop();
    } else if (word === 'with' && (index === 0 || before === '(')) {
      scope.clause = 'with';
    } else if (scope.clause === 'with' && word !== 'select') {
      if (word === 'recursive' && before === 'with') scope.recursive = true;
      else if (word === ',') scope.withTables.push(scope.defining ?? '');
      else if (name && ['with', 'recursive', ','].includes(before ?? '')) scope.defining = name;
      if (scope.recursive && scope.defining) scope.withTables.push(scope.defining);
    } else if (word === 'select' || (scope.clause === 'from' && ENDS_FROM.includes(word))) {
      if (scope.clause === 'with') scope.withTables.push(scope.defining ?? '');
      scope.clause = 'select';
    } else if (
      word === 'from'
        ? scope.clause === 'select' && before !== 'distinct'
        : scope.clause === 'from' && (word === 'join' || word === ',')
    ) {
      [scope.clause, scope.expectsTable] = ['from', true];
    } else if (expected && name) {
      const use = readUse(tokens, index);
      if (tokens[use.last + 1]?.word !== '(' && !(use.path.length === 1 && scope.withTables.includes(name)))
        uses.push(use);
    }
  }
  return uses;
}

function readUse(tokens: readonly Token[], first: number): TableUse {
  let last = first;
  while (tokens[last + 1]?.word === '.') last += 2;
  const next = tokens[last + 1];
  return {
    path: tokens.slice(first, last + 1).flatMap(({ name }) => name ?? []),
    first,
    last,
    hasAlias: next?.name !== undefined && !FOLLOWS_TABLE.includes(next.word ?? ''),
  };
}
