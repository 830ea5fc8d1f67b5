import { messageOf, UserError } from '../values/faults.js';
import { isRecord, MAX_DEPTH, tryExactJson } from '../values/json.js';
import type { Advance } from './input.js';
import { MAX_COLUMNS, MAX_RECORD_MB, TOO_WIDE } from './limits.js';
import type { BadRow, Row, Rows } from './row.js';
import { DAMAGED, readLines, readText, rowTooLong, type TextFile } from './text.js';

type Parsed = { json: unknown } | { fault: string; isSyntax?: boolean };

const TOO_DEEP = `it nests too deeply, over ${MAX_DEPTH} levels`;
/** What JSON does not allow but programs and people write: Python's NaN and Infinity, and a trailing comma. */
const STRING_OR_EXTRA = /"[^"\\]*(?:\\.[^"\\]*)*"?|\bNaN\b|-?\bInfinity\b|,(?=\s*(?:[}\]]|$))/g;

/** Follows how deeply JSON nests, a character at a time, without building its values. */
class Nesting {
  depth = 0;
  private inString = false;
  private escaped = false;

  /** Returns whether the character is outside a string. */
  step(character: string | undefined): boolean {
    if (this.escaped) this.escaped = false;
    else if (character === '"') this.inString = !this.inString;
    else if (this.inString) this.escaped = character === '\\';
    else {
      if (character === '{' || character === '[') this.depth++;
      else if (character === '}' || character === ']') this.depth--;
      return true;
    }
    return false;
  }
}

/** Parses one value, keeping long integers exact. NaN becomes null, and a trailing comma is ignored. */
export function parseJson(text: string): Parsed {
  // This comes first, because parsing millions of open brackets would fill memory.
  const nesting = new Nesting();
  for (let index = 0; index < text.length; index++)
    if (nesting.step(text[index]) && nesting.depth > MAX_DEPTH) return { fault: TOO_DEEP };
  try {
    const strict = tryExactJson(text);
    return strict === undefined ? parseLoosely(text) : { json: strict };
  } catch (error) {
    // A regular expression runs out of stack on a string with millions of escapes.
    if (error instanceof RangeError) return { fault: 'it is too large' };
    return { fault: `it is not valid JSON (${messageOf(error)})`, isSyntax: true };
  }
}

function parseLoosely(text: string): Parsed {
  let isInfinite = false;
  const repaired = text.replace(STRING_OR_EXTRA, (found) => {
    isInfinite ||= /^-?I/.test(found);
    return found.startsWith('"') ? found : found === ',' ? ' ' : 'null';
  });
  // JSON.parse runs only to throw its account of what is wrong.
  const json: unknown = tryExactJson(repaired) ?? JSON.parse(repaired);
  return isInfinite ? { fault: 'it holds Infinity, which JSON cannot carry' } : { json };
}

function toRow(parsed: Parsed, line: number, { damaged }: TextFile): Row | BadRow {
  if ('fault' in parsed) return { line, fault: parsed.fault };
  const { json } = parsed;
  if (!isRecord(json)) return { line, fault: 'it is not a JSON object' };
  if (damaged && JSON.stringify(json).includes('\uFFFD')) return { line, fault: DAMAGED };
  const cells = Object.entries(json);
  return cells.length > MAX_COLUMNS ? { line, fault: TOO_WIDE } : { line, typed: true, cells };
}

export function openJsonLines(file: TextFile): Rows {
  async function* read(advance?: Advance): AsyncGenerator<(Row | BadRow)[]> {
    let line = 0;
    for await (const lines of readLines(file, advance))
      yield lines.flatMap((text) => (++line && text.trim() === '' ? [] : toRow(parseJson(text.trim()), line, file)));
  }
  return { name: file.name, size: file.bytes, read };
}

/** An array of objects, or objects one after another as jq prints them. A row's number stands in for its line. */
export function openJsonDocument(file: TextFile, isArray: boolean): Rows {
  async function* read(advance?: Advance): AsyncGenerator<(Row | BadRow)[]> {
    const nesting = new Nesting();
    let [count, pending] = [0, ''];
    const invalid = (why: string) => new UserError(`${file.name} is not valid JSON after ${count} rows: ${why}.`);

    function takeRow(): (Row | BadRow)[] {
      const text = pending.trim();
      pending = '';
      if (text === '') return [];
      const parsed = parseJson(text);
      // After a mistake in the syntax, there is no telling where the next row starts.
      if ('fault' in parsed && parsed.isSyntax) throw new UserError(`${file.name}, row ${count + 1}: ${parsed.fault}.`);
      return [toRow(parsed, ++count, file)];
    }

    for await (const text of readText(file, advance)) {
      const rows: (Row | BadRow)[] = [];
      let start = 0;
      for (let index = 0; index < text.length; index++) {
        const [character, before] = [text[index], nesting.depth];
        if (!nesting.step(character)) continue;
        const isOutermostBracket = before + nesting.depth === 1;
        if (nesting.depth < 0 || (isArray && isOutermostBracket && character !== '[' && character !== ']'))
          throw invalid(`there is a stray ${character}`);
        const dividesRows = character === ',' ? before === Number(isArray) : isArray && isOutermostBracket;
        if (!dividesRows && !(isOutermostBracket && nesting.depth === 0)) continue;
        pending += text.slice(start, dividesRows ? index : index + 1);
        start = index + 1;
        rows.push(...takeRow());
      }
      pending += text.slice(start);
      if (pending.length > MAX_RECORD_MB * 1e6) throw rowTooLong(file);
      yield rows;
    }
    if (nesting.depth > MAX_DEPTH) throw invalid(TOO_DEEP);
    if (nesting.depth > 0) throw invalid('it may have been cut short');
    yield takeRow();
  }
  return { name: file.name, size: file.bytes, unit: 'row', read };
}
