import { isRecord } from './json.js';
import { wellFormed } from './text.js';

/** What stands in place of a secret's value. */
export const REDACTED = '[secret]';

/** A shorter value cannot be told from ordinary text, and replacing it would garble that text. */
export const MIN_SECRET_LENGTH = 6;

export interface Redactor {
  text: (text: string) => string;
  /** For JSON text, which stays valid JSON. */
  json: (json: string) => string;
}

const escapedForJson = (text: string) => JSON.stringify(text).slice(1, -1);

/** Replaces each secret wherever it occurs: as it is, escaped for a URL, or escaped for JSON. */
export function createRedactor(
  secrets: readonly string[],
  { replacement = REDACTED, minLength = MIN_SECRET_LENGTH } = {},
): Redactor {
  const spellings = secrets
    .filter((secret) => secret.length >= minLength)
    .flatMap((secret) => [secret, encodeURIComponent(wellFormed(secret)), escapedForJson(secret)]);
  // The longest goes first, in case one secret holds another.
  const values = [...new Set(spellings)].sort((one, other) => other.length - one.length);
  const valuesInJson = values.map(escapedForJson);
  const text = (given: string) => values.reduce((rest, value) => rest.replaceAll(value, replacement), given);

  function replace(_key: string, value: unknown): unknown {
    if (isRecord(value)) return Object.fromEntries(Object.entries(value).map(([key, child]) => [text(key), child]));
    if (typeof value !== 'string' && typeof value !== 'number') return value;
    const redacted = text(String(value));
    return redacted === String(value) ? value : redacted;
  }
  const json = (given: string) =>
    valuesInJson.some((value) => given.includes(value)) ? JSON.stringify(JSON.parse(given), replace) : given;
  return { text, json };
}
