import { tokenize, type Token } from '../../../warehouse/sql/tokens.js';
import { decimal, type Type } from './types.js';

/** Athena's reserved words, and the words that start a clause. Neither can be an alias that has no `AS`. */
const KEYWORDS = new Set(
  `and as between by case cast cross cube distinct else end escape except exists extract false fetch for from full group
  grouping having in inner intersect is join left like limit natural not null offset on or order outer recursive right
  rollup select table tablesample then true union unnest using values when where window with`.split(/\s+/),
);
const PLAIN_TYPES = 'boolean tinyint smallint integer bigint real double varchar varbinary json date'.split(' ');

/** Reads a query's tokens from left to right. */
export class Reader {
  readonly tokens: Token[];
  position = 0;

  constructor(private readonly sql: string) {
    this.tokens = tokenize(sql, 'The query');
  }

  peek(ahead = 0): Token | undefined {
    return this.tokens[this.position + ahead];
  }

  /** Whether these words, such as `order by`, come next. */
  sees(phrase: string): boolean {
    return phrase.split(' ').every((word, index) => this.peek(index)?.word === word);
  }

  /** Reads whichever of the phrases comes next, if any does, and returns it. */
  accept(...phrases: string[]): string | undefined {
    const found = phrases.find((phrase) => this.sees(phrase));
    if (found) this.position += found.split(' ').length;
    return found;
  }

  expect(...phrases: string[]): string {
    return this.accept(...phrases) ?? this.unexpected();
  }

  /** Reads the next token if its text matches, and returns that text. */
  match(pattern: RegExp): string | undefined {
    const { text = '' } = this.peek() ?? {};
    if (!pattern.test(text)) return undefined;
    this.position++;
    return text;
  }

  string(): string | undefined {
    return this.match(/^'/)?.slice(1, -1).replaceAll("''", "'");
  }

  integer(): number {
    return Number(this.match(/^\d+$/) ?? this.unexpected());
  }

  /** Reads a name, in the case in which it was written. */
  name(): string {
    const text = this.match(/^["\p{L}_]/u) ?? this.unexpected();
    return text.startsWith('"') ? text.slice(1, -1).replaceAll('""', '"') : text;
  }

  seesName(): boolean {
    return this.peek()?.name !== undefined && !KEYWORDS.has(this.peek()?.word ?? '');
  }

  alias(): string | undefined {
    return this.accept('as') || this.seesName() ? this.name() : undefined;
  }

  /** Whether a query comes next, as opposed to an expression or a table. */
  seesQuery(): boolean {
    return ['select', 'with', 'values'].includes(this.peek()?.word ?? '');
  }

  /** Reads items with commas between them. */
  list<Item>(read: () => Item): Item[] {
    const items = [read()];
    while (this.accept(',')) items.push(read());
    return items;
  }

  inBrackets<Item>(read: () => Item): Item {
    this.expect('(');
    const item = read();
    this.expect(')');
    return item;
  }

  /** Reads a type in either spelling: a query's `array(varchar)` or Glue's `array<string>`. */
  type(): Type {
    const name = this.accept('double precision', 'int', 'string', 'struct') ?? this.peek()?.word ?? '';
    const synonym = { 'double precision': 'double', int: 'integer', string: 'varchar', struct: 'row' }[name];
    if (!synonym) this.expect(...PLAIN_TYPES, 'array', 'map', 'row', 'decimal', 'timestamp');
    return this.parametersOf(synonym ?? name);
  }

  private parametersOf(name: string): Type {
    if (['array', 'map', 'row'].includes(name)) {
      const [close, fields] = [this.expect('(', '<') === '(' ? ')' : '>', [] as string[]];
      const of = this.list(() => {
        if (name === 'row') fields.push(this.name());
        this.accept(':');
        return this.type();
      });
      this.expect(close);
      return { name, of, ...(name === 'row' && { fields }) };
    }
    const [precision, scale = 0] = this.sees('(') ? this.inBrackets(() => this.list(() => this.integer())) : [];
    if (name === 'decimal') return decimal(precision ?? 38, scale);
    if (name !== 'timestamp') return { name, precision };
    return { name: this.accept('with time zone') ? 'timestamptz' : name, precision: precision ?? 3 };
  }

  /** Throws an error that says where in the query it arose. */
  fail(message: string, token: Token | undefined = this.peek()): never {
    const lines = this.sql.slice(0, token?.at).split('\n');
    throw new Error(`line ${lines.length}:${(lines.at(-1)?.length ?? 0) + 1}: ${message}`);
  }

  unexpected(): never {
    const found = this.peek()?.text ?? 'end';
    return this.fail(`unexpected ${found}. This is either not Athena's syntax, or a part of it that local mode lacks.`);
  }
}
