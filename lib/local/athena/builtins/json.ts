// JSON is held as text. The helpers work on that text without parsing its numbers, since Athena gives a number as it
// was written: 1.50 or 1e+21.
import { escapeCharacter, tryJson } from '../../../values/json.js';
import { sqlText } from '../../../warehouse/sql/tokens.js';
import { javaDouble } from '../results.js';
import { Unsupported, type Value } from '../translate/types.js';
import type { Definitions, Helpers } from './definitions.js';

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{},:]|[^\s"[\]{},:]+/gs;
const STEP = /\.([\p{L}\p{N}_:]+)|\[(\w+)\]|\["((?:[^"\\]|\\["\\])*)"\]/guy;
const isFraction = (token: string) => /^-?\d+[.eE]/.test(token);

/** The keys in a path such as `$.items[0]["first name"]`. */
function stepsOf(path: string): string[] {
  const steps = [...path.slice(1).matchAll(STEP)];
  if (`$${steps.map(([step]) => step).join('')}` !== path)
    throw new Unsupported(`it cannot read the JSON path ${path}`);
  return steps.map(([, name, index, quoted = '']) => name ?? index ?? quoted.replace(/\\(.)/g, '$1'));
}

/** Each key or index of an object or an array, with its value's JSON. */
function membersOf(json: string): [key: string, json: string][] {
  const [open = '', ...tokens] = json.match(TOKEN) ?? [];
  const members: [string, string][] = [];
  const member: string[] = [];
  let depth = Number(open === '{' || open === '[');
  function endMember(): void {
    if (member.length === 0) return;
    const key = open === '{' ? String(tryJson(member.splice(0, 2)[0] ?? '')) : String(members.length);
    members.push([key, member.splice(0).join('')]);
  }
  for (const token of tokens) {
    if (depth === 0) break;
    depth += Number(token === '{' || token === '[') - Number(token === '}' || token === ']');
    if (depth > 1 || (depth === 1 && token !== ',')) member.push(token);
    else endMember();
  }
  // The JSON may have been cut short.
  endMember();
  return members;
}

function find(json: string, path: string): string | undefined {
  let found: string | undefined = json.trim();
  // Athena reads only as far as the value that it wants, so what follows that value need not be valid JSON.
  for (const written of stepsOf(path)) {
    // In an array, the index 01 is 1.
    const step: string = found?.startsWith('[') ? written.replace(/^0+(?=\d)/, '') : written;
    const members = membersOf(found ?? '');
    const [key, value] = members.find(([name, each]) => name === step || tryJson(each) === undefined) ?? [];
    found = key === step ? value : undefined;
  }
  return found && tryJson(found) !== undefined ? found : undefined;
}

/** Athena's JSON writer escapes the halves of an emoji, and writes escapes in capitals. */
const quote = (text: string): string =>
  JSON.stringify(text)
    .replace(/[\ud800-\udfff]/g, escapeCharacter)
    .replace(/\\(?:u(....)|.)/g, (escape, digits?: string) => (digits ? `\\u${digits.toUpperCase()}` : escape));

function rewrite(json: string, writeFraction: (token: string) => string): string {
  const write = (token: string) =>
    token.startsWith('"') ? quote(JSON.parse(token) as string) : token.replace(/^-0$/, '0');
  return (json.match(TOKEN) ?? []).map((token) => (isFraction(token) ? writeFraction(token) : write(token))).join('');
}

/** What `json_parse` gives: the keys of each object are sorted, and of two equal keys the last is kept. */
function sorted(json: string): string {
  const members = membersOf(json).map(([key, value]) => [key, sorted(value)] as const);
  if (json.startsWith('[')) return `[${members.map(([, value]) => value).join()}]`;
  if (!json.startsWith('{')) return json;
  const entries = [...new Map(members)].sort(([one], [other]) => (one < other ? -1 : 1));
  return `{${entries.map(([key, value]) => `${quote(key)}:${value}`).join()}}`;
}

/** The members of an array or an object that is being cast. JSON's null has none, and casts to null. */
function membersToCast(json: string, open: string): [string, string][] | undefined {
  if (json !== 'null' && !json.startsWith(open)) throw new Error(`Cannot cast JSON that does not start with ${open}`);
  return json === 'null' ? undefined : membersOf(json);
}

export const JSON_HELPERS: Helpers = {
  json_extract(json, path) {
    const found = find(json, path);
    return found && rewrite(found, (token) => javaDouble(Number(token)));
  },
  json_extract_scalar(json, path) {
    const found = find(json, path) ?? 'null';
    if (/^([[{]|null)/.test(found)) return undefined;
    return found.startsWith('"') ? (JSON.parse(found) as string).replace(/\p{Cs}/gu, '?') : found;
  },
  json_size(json, path) {
    const found = find(json, path);
    return found && String(membersOf(found).length);
  },
  json_array_length: (json) => (Array.isArray(tryJson(json)) ? String(membersOf(json).length) : undefined),
  json_array_contains(json, wanted, type) {
    if (!Array.isArray(tryJson(json))) return undefined;
    const isWanted = (item: string) => {
      if (type === 'double') return isFraction(item) && Number(item) === Number(wanted);
      return type === 'varchar' ? JSON.parse(item) === wanted : item === wanted;
    };
    return String(membersOf(json).some(([, item]) => isWanted(item)));
  },
  json_parse(text) {
    if (tryJson(text) === undefined) throw new Error('Cannot convert the text to JSON');
    return sorted(
      rewrite(text, (token) => {
        if (/e|0\.0{6}/i.test(token))
          throw new Unsupported(`json_parse() rewrites ${token}; use json_extract(text, '$')`);
        return token;
      }),
    );
  },

  // These serve casts to and from JSON.
  json_string: quote,
  json_members: (json, open) => JSON.stringify(membersToCast(json, open)?.map(([, value]) => value)),
  json_keys: (json) => JSON.stringify(membersToCast(json, '{')?.map(([key]) => key)),
  json_field(json, name) {
    if (json.startsWith('[')) throw new Unsupported('it casts only a JSON object to a row');
    return membersToCast(json, '{')?.find(([key]) => key.toLowerCase() === name.toLowerCase())?.[1];
  },
  /** Gives text that casts to the type as the JSON value would. */
  json_scalar(json, type) {
    const value: unknown = JSON.parse(json);
    if (value === null || typeof value === 'string') return value ?? undefined;
    if (typeof value === 'object') throw new Error(`Cannot cast a JSON object or array to ${type}`);
    if (type === 'boolean') return String(Boolean(value));
    if (type === 'varchar' && isFraction(json))
      throw new Unsupported(
        "how Athena casts JSON's fractions to text depends on its version; use json_extract_scalar()",
      );
    if (type === 'integer' && isFraction(json))
      return String(Math.sign(Number(json)) * Math.round(Math.abs(Number(json))));
    return type !== 'varchar' && typeof value === 'boolean' ? String(Number(value)) : json;
  },
};

/** The models call this for every event, so DuckDB's own function is used for all the JSON that it reads as Athena does. */
function extractScalar(_json: Value, { literal }: Value): string {
  const exact = 'js_json_extract_scalar($1, $2)';
  const steps = literal === undefined ? [] : stepsOf(literal);
  if (steps.length === 0 || !steps.every((step) => /^[a-z_]\w*$/i.test(step))) return exact;
  // DuckDB would rewrite a fraction at the path's last key, and take NaN for a number.
  const fraction = sqlText(String.raw`"${steps.at(-1)}"\s*:\s*(-0|-?\d+[.eE]|-?[NI])`);
  return `if(regexp_matches($1, ${fraction}) OR NOT json_valid($1), ${exact},
    json_extract_string(json_value($1, '$.${steps.join('.')}'), '$'))`;
}

/** These take either text or JSON. */
const readersOf = (json: string): Definitions => ({
  [`json_extract_scalar(${json}, varchar) varchar`]: extractScalar,
  [`json_extract(${json}, varchar) json`]: 'js_json_extract($1, $2)',
  [`json_size(${json}, varchar) bigint`]: 'js_json_size($1, $2)',
  [`json_array_length(${json}) bigint`]: 'js_json_array_length($1)',
  ...Object.fromEntries(
    ['varchar', 'boolean', 'bigint', 'double'].map((type) => [
      `json_array_contains(${json}, ${type}) boolean`,
      `js_json_array_contains($1, $2, '${type}')`,
    ]),
  ),
});

export const JSON_FUNCTIONS: Definitions = {
  ...readersOf('varchar'),
  ...readersOf('json'),
  'json_parse(varchar) json': 'js_json_parse($1)',
  'json_format(json) varchar': '$1',
};
