// Finds email addresses in any text, so that erasure and suppression reach them wherever a payload has them.
import { cleanIdentifier } from './identifiers.js';
import { AT_SIGN } from './text.js';

const MAX_ENCODINGS = 3;
const LETTERS = String.raw`\p{L}\p{Mn}\p{Mc}\p{N}`;
const LOCAL = `[${LETTERS}._%+'’-]`;
// It starts at the `@` and looks back from there, with bounds, so that the rest of a long text costs next to nothing.
const EMAIL = new RegExp(`@(?<=(?<!${LOCAL})(${LOCAL}{1,64})@)[${LETTERS}.-]{0,254}[${LETTERS}]`, 'gu');
const MAY_READ_OTHERWISE = /[^\t-~]|[%&\\]|\.\.|--/;
/** In a sentence, an ellipsis or a dash may touch an address. */
const PUNCTUATION = /\.{2,}|(?<![xX][nN])--/g;
/** So may a word of an Indian script, or of a script that puts no space between words. */
const TOUCHING_WORD = /[\p{scx=Han}\p{scx=Hiragana}\p{scx=Katakana}\p{sc=Hangul}\p{sc=Thai}\u0900-\u0dff]+/gu;
const ONE_ADDRESS = /^[^\s@]{1,64}@[^\s@]{1,255}$/;
const LOOKS_LIKE_JSON = /"\s*:|^\s*\[\s*"|^".*"$/s;

/** Finds addresses as they are written, and as they read without invisible characters and escapes. */
export function emailsIn(text: string): string[] {
  if (!AT_SIGN.test(text)) return [];
  if (!MAY_READ_OTHERWISE.test(text)) return withWhole(text, addressesIn(text));
  // Escapes that are certain are never searched as written, since `o&#39;neil@` would give a stranger, `neil@`.
  const written = htmlDecoded(jsonDecoded(text));
  const clean = cleanIdentifier(written);
  let decoded = clean;
  // Encodings nest, as with a URL inside another URL's query, or JSON inside a form.
  for (let times = 0; times < MAX_ENCODINGS; times++) decoded = htmlDecoded(jsonDecoded(urlDecoded(decoded)));
  const words = (ONE_ADDRESS.test(decoded) ? decoded : decoded.replace(PUNCTUATION, ' ')).replace(TOUCHING_WORD, ' ');
  const spellings = new Set([written, decoded, words.replaceAll('’', "'")]);
  return [...new Set(withWhole(written, withWhole(clean, [...spellings].flatMap(addressesIn))))];
}

/** As `decodeURIComponent`, for any text: it leaves a stray `%` as it is. */
export function percentDecoded(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (bytes) => Buffer.from(bytes.replaceAll('%', ''), 'hex').toString());
}

/** Whatever encoded a field's `@` would have encoded a plus too, so a plus in that field is a form's space. */
function urlDecoded(text: string): string {
  const spaced = (field: string) => (field.includes('%40') ? field.replaceAll('+', ' ') : field);
  return percentDecoded(text.includes('+') && text.includes('%40') ? text.replace(/=[^\s&]+/g, spaced) : text);
}

/** Outside JSON a backslash is no escape, as in `CORP\ted@example.com`. */
function jsonDecoded(text: string): string {
  if (!LOOKS_LIKE_JSON.test(text)) return text.replaceAll('\\u0040', '@');
  return text.replace(/\\(?:u([\da-fA-F]{4})|[nrt\\])/g, (escape, hex?: string) =>
    hex ? String.fromCharCode(parseInt(hex, 16)) : escape === '\\\\' ? '\\' : ' ',
  );
}

function htmlDecoded(text: string): string {
  return text.replace(/&(?:#(\d{1,5}|x[\da-f]{1,4})|amp|apos);/gi, (entity, code?: string) =>
    code ? String.fromCodePoint(Number(`0${code}`)) : /amp/i.test(entity) ? '&' : "'",
  );
}

function addressesIn(given: string): string[] {
  const [text, found] = [given.replaceAll('%40', '@'), [] as string[]];
  for (let match, end = 0; (match = EMAIL.exec(text));) {
    const [domain, local = ''] = match;
    // In `a@b.co@c.co`, the first address's domain is not the start of a second one.
    if (match.index - local.length < end) continue;
    found.push(local.replace(/^['’.]+/, '') + domain);
    end = EMAIL.lastIndex;
  }
  return found;
}

/** A value that is one whole address may use characters that would end an address inside a sentence. */
function withWhole(text: string, found: string[]): string[] {
  return found[0] !== text && ONE_ADDRESS.test(text) ? [text, ...found] : found;
}
