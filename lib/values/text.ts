const foldedKeys = new Map<string, string>();

/** Makes `cardNumber`, `Card-Number` and `card_number` one key. Events repeat their keys, so results are cached. */
export function foldKey(key: string): string {
  let folded = foldedKeys.get(key);
  if (folded === undefined) {
    folded = key.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
    if (foldedKeys.size < 2000 && key.length < 64) foldedKeys.set(key, folded);
  }
  return folded;
}

export function count(amount: number, noun: string): string {
  return `${amount.toLocaleString('en-US')} ${noun}${amount === 1 ? '' : 's'}`;
}

/** Replaces each half of a surrogate pair that stands alone. JSON can carry one, but UTF-8 and SQL engines cannot. */
export function wellFormed(text: string): string {
  return text.replace(/\p{Cs}/gu, '\uFFFD');
}

/** At most the first `length` UTF-16 units of text, never ending inside a character as a reader sees it. */
export function cut(text: string, length: number): string {
  if (text.length <= length) return text;
  const start = text.slice(0, length + 2);
  return text.slice(0, /^[ -~]*$/.test(start) ? length : new Intl.Segmenter().segment(start).containing(length)?.index);
}

/** Cuts text as `cut` does, and adds "…" if anything was left out. */
export function shorten(text: string, length: number): string {
  return text.length > length ? `${cut(text, length)}…` : text;
}

/** An `@` as it is, or escaped for a URL, HTML or JSON. */
export const AT_SIGN = /@|%(?:25){0,2}40|&(?:amp;)?#(?:0*64|x0*40);|\\u0040/;

/** Replaces each word that has an `@` in it, for text that is to be logged. */
export function withoutAddresses(text: string): string {
  return AT_SIGN.test(text) ? text.replace(/\S+/g, (word) => (AT_SIGN.test(word) ? '[address]' : word)) : text;
}
