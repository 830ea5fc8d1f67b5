import { UserError } from '../../values/faults.js';

export interface Token {
  text: string;
  /** Where it starts in the SQL. */
  at: number;
  /** Set for a bare word or a "quoted name": the name in lower case, without quotes. */
  name?: string;
  /** Set for a bare word, a number or a symbol: its text in lower case. A 'string' or a "quoted name" has none. */
  word?: string;
}

const TOKEN =
  /--[^\r\n]*|\/\*[^]*?\*\/|'(?:[^']|'')*'|"(?:[^"]|"")*"|[\p{L}_][\p{L}\p{N}_]*|\.?\d(?:[eE][+-]\d|[\w.])*|[<>!]=|<>|->|\|\||\/\*|\S/gu;

/** Splits Athena's SQL into tokens, and drops its comments. `what` is what an error calls the SQL. */
export function tokenize(sql: string, what: string): Token[] {
  return Array.from(sql.matchAll(TOKEN)).flatMap(({ 0: text, index: at }): Token | [] => {
    if (["'", '"', '/*'].includes(text)) throw new UserError(`${what} has a ${text} that is never closed.`);
    if (text.startsWith('--') || text.startsWith('/*')) return [];
    if (text.startsWith("'")) return { text, at };
    if (text.startsWith('"')) return { text, at, name: text.slice(1, -1).replaceAll('""', '"').toLowerCase() };
    const word = text.toLowerCase();
    return { text, at, word, name: /^[\p{L}_]/u.test(text) ? word : undefined };
  });
}

/**
 * Returns the tokens of a single `SELECT`, and throws for any other SQL. Athena runs one statement at a time, and none
 * that changes data starts with `SELECT` or `WITH`.
 */
export function readSelect(sql: string, what: string): Token[] {
  const tokens = tokenize(sql, what);
  while (tokens.at(-1)?.word === ';') tokens.pop();
  const first = tokens.find(({ word }) => word !== '(')?.word;
  let depth = 0;
  const isBalanced =
    tokens.every(({ word }) => (depth += Number(word === '(') - Number(word === ')')) >= 0) && depth === 0;
  if ((first !== 'select' && first !== 'with') || tokens.some(({ word = '' }) => NOT_IN_A_SELECT.includes(word)))
    throw new UserError(`${what} must be one SELECT, and nothing else.`);
  if (!isBalanced) throw new UserError(`${what} has brackets that do not match.`);
  return tokens;
}

/** These words are reserved in Athena, so refusing them cannot refuse a column's unquoted name. */
const NOT_IN_A_SELECT = [';', 'insert', 'delete', 'into', 'create', 'drop', 'alter'];

export function sqlText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

export function sqlName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}
