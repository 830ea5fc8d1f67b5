/** Deeper values would overflow the stack of anything that walks them. */
export const MAX_DEPTH = 64;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** `JSON.parse` for text that may not be JSON. The parser's own error is dropped because it quotes the text. */
export function tryJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

const MAY_HOLD_LONG_NUMBER = /(?:^|[:,[])\s*-?(?:\d{16}|[\d.]+[eE])/;
const TEXT_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** As `tryJson`, for a sender's JSON: an integer that JavaScript cannot hold is given as text with its exact digits. */
export function tryExactJson(text: string): unknown {
  const json = tryJson(text);
  if (json === undefined || !MAY_HOLD_LONG_NUMBER.test(text)) return json;
  const quote = (token: string) =>
    token.startsWith('"') || typeof exactNumber(token) === 'number' ? token : `"${exactNumber(token)}"`;
  return JSON.parse(text.replace(TEXT_OR_NUMBER, quote));
}

/** A string's closing quote is optional here, so that an unclosed string is not scanned again from each quote in it. */
const TEXT_OR_NOT_FINITE = /"[^"\\]*(?:\\.[^"\\]*)*"?|(?:NaN|-?Infinity)(?=\s*[,\]}])/g;
/** Stands in for such a number while the text is parsed. It starts with a noncharacter, which no sender's text has. */
const NOT_FINITE = '\uFDD0not finite';

/**
 * As `tryExactJson`, but also takes the bare `NaN` and `Infinity` that Python writes. A key with such a value is left
 * out, because null would remove an attribute in Customer.io. In a list, the value becomes null.
 */
export function tryPythonJson(text: string): unknown {
  const strict = tryExactJson(text);
  if (strict !== undefined || !/NaN|Infinity/.test(text)) return strict;
  const json = tryExactJson(
    text.replace(TEXT_OR_NOT_FINITE, (token) => (token[0] === '"' ? token : `"${NOT_FINITE}"`)),
  );
  // A work list and not recursion, since the depth has not been checked yet.
  const pending = [json];
  for (const parent of pending) {
    if (typeof parent !== 'object' || parent === null) continue;
    for (const [key, child] of Object.entries(parent)) {
      if (child !== NOT_FINITE) pending.push(child);
      else if (Array.isArray(parent)) parent[Number(key)] = null;
      else Reflect.deleteProperty(parent, key);
    }
  }
  return json;
}

/**
 * Reads a JSON number. One too large to be exact is returned as text with its digits, unless it is a quantity with an
 * exponent, such as 6e23, which stays a number.
 */
export function exactNumber(token: string): number | string {
  const number = Number(token);
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER) return number;
  const [, sign = '', whole = '', fraction = '', exponent] = /^(-?)(\d+)(?:\.(\d+))?(?:e(.+))?$/i.exec(token) ?? [];
  // From 1e21 up, JavaScript prints an exponent too, so the number will be written out as it came.
  if (exponent !== undefined && Math.abs(number) >= 1e21) return Number.isFinite(number) ? number : token;
  const [digits, point] = [whole + fraction, whole.length + Number(exponent ?? 0)];
  return /[1-9]/.test(digits.slice(point))
    ? token
    : sign + digits.slice(0, point).padEnd(point, '0').replace(/^0+/, '');
}

/** Whether a value is the text that `exactNumber` returns for a long integer. */
export function isLongInteger(value: unknown): value is string {
  return typeof value === 'string' && /^-?[1-9]\d{15,}$/.test(value) && !Number.isSafeInteger(Number(value));
}

export function nestsTooDeep(value: unknown, depth = 1): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return depth > MAX_DEPTH || Object.values(value).some((child) => nestsTooDeep(child, depth + 1));
}

export function asciiJson(value: unknown): string {
  return JSON.stringify(value).replace(/[\u007f-\uffff]/g, escapeCharacter);
}

export function escapeCharacter(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/**
 * Replaces the lone surrogates in the output of `JSON.stringify`, which writes no other character as `\ud…`. An SQL
 * engine may refuse a whole file for one of them.
 */
export function wellFormedJson(json: string): string {
  if (!json.includes('\\ud')) return json;
  return json.replace(/\\(?:\\|ud[89a-f]..)/g, (escape) => (escape === '\\\\' ? escape : '\uFFFD'));
}
