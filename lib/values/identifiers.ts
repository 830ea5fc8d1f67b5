/** One way to name a person, with Customer.io's word for its kind. */
export interface Identifier {
  kind: 'id' | 'email' | 'phone' | 'cio_id' | 'anonymous_id';
  value: string;
  /**
   * The original text, if cleaning changed it. The first release hashed the original into tombstones, idempotency
   * records and ULIDs.
   */
  given?: string;
}

const INVISIBLE = /[\p{Default_Ignorable_Code_Point}\p{Cf}\0]/gu;
const SPREADSHEET_ERROR =
  /^#(N\/A|(REF|VALUE|DIV\/0|NUM|NULL|SPILL|CALC|FIELD|ERROR|BLOCKED|CONNECT|BUSY|UNKNOWN)!|NAME\?|GETTING_DATA)$/i;
const NO_VALUE = /^(null|undefined|none|n\/a|\(null\)|<(nil|null|na)>|\[object \w+\])$/i;
/** These count only with exactly this capitalisation, because "Nan" and "Nil" are people's names. */
const NO_VALUE_AS_WRITTEN = new Set(['NaN', 'nan', 'NAN', 'NaT', 'nil', '\\N', 'Infinity']);
/** What Go and .NET write for a UUID that was never set, and what a phone gives as its id when tracking is refused. */
const ZERO_UUID = /^0{8}(-?0{4}){3}-?0{12}$/;

/** Removes the spaces and invisible characters that copying and pasting adds, which would make a second profile. */
export function cleanIdentifier(text: string): string {
  return /^[!-~]*$/.test(text) ? text : text.replace(INVISIBLE, '').trim();
}

export function isSpreadsheetError(text: string): boolean {
  return SPREADSHEET_ERROR.test(text);
}

/** Whether clean text is what a program writes for "no value". As an id, it would give strangers one profile. */
export function isPlaceholder(text: string, of: 'person' | 'object' = 'person'): boolean {
  // R's "not available" is also North America and Namibia.
  if (text === 'NA') return of === 'person';
  return NO_VALUE.test(text) || NO_VALUE_AS_WRITTEN.has(text) || isSpreadsheetError(text) || ZERO_UUID.test(text);
}

/** A regular expression for Athena that matches empty text, and whatever `isPlaceholder` refuses as a person's id. */
export function placeholderPattern(): string {
  const asWritten = [...NO_VALUE_AS_WRITTEN, 'NA'].map((text) => text.replace('\\', '\\\\'));
  return `^(|${asWritten.join('|')})$|${ZERO_UUID.source}|(?i:${NO_VALUE.source}|${SPREADSHEET_ERROR.source})`;
}

/**
 * Cleans a value from a payload into an identifier. Returns undefined if it is empty, a placeholder or not text or a
 * number.
 */
export function toIdentifier(kind: Identifier['kind'], given: unknown): Identifier | undefined {
  if (typeof given !== 'string' && typeof given !== 'number') return undefined;
  const value = cleanIdentifier(String(given));
  if (value === '' || isPlaceholder(value)) return undefined;
  return value === String(given) ? { kind, value } : { kind, value, given: String(given) };
}

/** The all-zero UUID as clean text, if that is what the value is. */
export function asZeroUuid(given: unknown): string | undefined {
  return typeof given === 'string' ? ZERO_UUID.exec(cleanIdentifier(given))?.[0] : undefined;
}

/**
 * As `toIdentifier`, for finding and erasing data, and never for linking it. Earlier releases took the all-zero UUID for
 * an id, so there may be records, a tombstone and a Customer.io profile under it.
 */
export function toErasable(kind: Identifier['kind'], given: unknown): Identifier | undefined {
  const zero = asZeroUuid(given);
  return zero ? { kind, value: zero } : toIdentifier(kind, given);
}

export function asGiven({ kind, value, given }: Identifier): Identifier {
  return { kind, value: given ?? value };
}

/** These identifiers, and the original of each one that was cleaned. The ledger may hold either. */
export function withOriginals(identifiers: readonly Identifier[]): Identifier[] {
  return identifiers.concat(identifiers.filter(({ given }) => given !== undefined).map(asGiven));
}

/** A key for comparing identifiers. Email addresses that differ only in case have the same key. */
export function identifierKey({ kind, value }: Identifier): string {
  return `${kind}:${kind === 'email' ? value.trim().toLowerCase() : value}`;
}

const MAX_ENCODINGS = 3;
const LETTERS = String.raw`\p{L}\p{Mn}\p{Mc}\p{N}`;
const LOCAL = `[${LETTERS}._%+'’-]`;
// The look-behind and the bounds keep the search linear in the length of the text.
const EMAIL = new RegExp(`(?<!${LOCAL})${LOCAL}{1,64}@[${LETTERS}.-]{0,254}[${LETTERS}]`, 'gu');
const AT_SIGN = /@|%(?:25){0,2}40|&(?:amp;)?#(?:0*64|x0*40);|\\u0040/;
const MAY_READ_OTHERWISE = /[^\t-~]|[%&\\]|\.\.|--/;
/** What may touch an address in a sentence: an ellipsis, a dash, or a script that puts no space between words. */
const TOUCHING = /\.{2,}|(?<![xX][nN])--|[\p{scx=Han}\p{scx=Hiragana}\p{scx=Katakana}\p{sc=Hangul}\p{sc=Thai}]+/gu;

/** Finds addresses as they are written, and as they read without invisible characters and escapes. */
export function emailsIn(text: string): string[] {
  if (!AT_SIGN.test(text)) return [];
  if (!MAY_READ_OTHERWISE.test(text)) return withWhole(text, addressesIn(text));
  // Escapes that are certain are never searched as written, since `o&#39;neil@` would give a stranger, `neil@`.
  const decode = /^[[{\s]*"/.test(text) ? (json: string) => htmlDecoded(jsonDecoded(json)) : htmlDecoded;
  const written = decode(text);
  const clean = cleanIdentifier(written);
  const spellings = new Set([written, clean]);
  let rest = clean;
  // Encodings nest, as with a URL inside another URL's query, or JSON inside a form.
  for (let times = 0; times < MAX_ENCODINGS; times++)
    spellings.add((rest = htmlDecoded(jsonDecoded(urlDecoded(rest)))));
  spellings.add(rest.replace(TOUCHING, ' ').replaceAll('’', "'"));
  return [...new Set(withWhole(written, withWhole(clean, [...spellings].flatMap(addressesIn))))];
}

/** As `decodeURIComponent`, for any text: it leaves a stray `%` as it is. */
export function percentDecoded(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (bytes) => Buffer.from(bytes.replaceAll('%', ''), 'hex').toString());
}

/** Whatever encoded a field's `@` would have encoded a plus too, so a plus in that field is a form's space. */
function urlDecoded(text: string): string {
  const spaced = (field: string) => (field.includes('%40') ? field.replaceAll('+', ' ') : field);
  return percentDecoded(text.includes('+') ? text.replace(/[^\s&]+/g, spaced) : text);
}

function jsonDecoded(text: string): string {
  return text.replace(/\\(?:u([\da-fA-F]{4})|[nrt\\])/g, (escape, hex?: string) =>
    hex ? String.fromCharCode(parseInt(hex, 16)) : escape === '\\\\' ? '\\' : ' ',
  );
}

function htmlDecoded(text: string): string {
  return text.replace(/&(?:#(\d{1,5}|x[\da-f]{1,4})|amp|apos);/gi, (entity, code?: string) =>
    code ? String.fromCodePoint(Number(`0${code}`)) : /amp/i.test(entity) ? '&' : "'",
  );
}

function addressesIn(text: string): string[] {
  return (text.replaceAll('%40', '@').match(EMAIL) ?? []).map((email) => email.replace(/^['’.]+/, ''));
}

/** A value that is one whole address may use characters that would end an address inside a sentence. */
function withWhole(text: string, found: string[]): string[] {
  return found[0] !== text && /^[^\s@]{1,64}@[^\s@]{1,255}$/.test(text) ? [text, ...found] : found;
}
