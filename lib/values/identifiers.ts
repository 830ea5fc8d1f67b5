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
