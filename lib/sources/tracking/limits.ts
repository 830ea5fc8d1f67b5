// The limits on one tracking call. Anyone can send a browser's call, so its limits are those of a real page or app.
import { isRecord, MAX_DEPTH, nestsTooDeep } from '../../values/json.js';
import { AT_SIGN, count } from '../../values/text.js';
import { MAX_BODY_BYTES, type TrackingSource } from '../source.js';

export const BROWSER_LIMITS = {
  bytes: 64_000,
  /** A schema or a rule takes time for each value, however short: 64,000 bytes could hold 21,000 empty objects. */
  values: 5000,
  /** Customer.io takes no longer id. */
  idBytes: 150,
  /** For the name of an event or a page, and for each key. */
  nameBytes: 1000,
} as const;

/** Each ends the sentence "The call …". A queued stub holds one of these keys, so they must not be renamed. */
export const OVER_LIMIT = {
  size: `is over ${count(MAX_BODY_BYTES, 'byte')} or nests too deep (over ${MAX_DEPTH} levels)`,
  bytes: `is over the ${count(BROWSER_LIMITS.bytes, 'byte')} that a browser may send`,
  values: `has over the ${count(BROWSER_LIMITS.values, 'value')} that a browser may send`,
  id: `has an id of over ${BROWSER_LIMITS.idBytes} bytes`,
  name: `has a name of over ${count(BROWSER_LIMITS.nameBytes, 'byte')}`,
  key: `has a key of over ${count(BROWSER_LIMITS.nameBytes, 'byte')}`,
} as const;
export type CallLimit = keyof typeof OVER_LIMIT;

const IDS = ['messageId', 'userId', 'anonymousId', 'groupId', 'previousId'];

export function isLongerThan(value: unknown, bytes: number): boolean {
  return typeof value === 'string' && Buffer.byteLength(value) > bytes;
}

/** The first limit that a call is over, if any. */
export function limitExceeded(source: TrackingSource, call: Record<string, unknown>): CallLimit | undefined {
  if (nestsTooDeep(call)) return 'size';
  const bytes = Buffer.byteLength(JSON.stringify(call));
  if (source === 'server') return bytes > MAX_BODY_BYTES ? 'size' : undefined;
  if (bytes > BROWSER_LIMITS.bytes) return 'bytes';
  // `cleanUrls` runs after this check, and turns a key such as `userId?a=1` into `userId`.
  const hasLong = (keys: string[], maxBytes: number) =>
    Object.entries(call).some(
      ([key, value]) => isLongerThan(value, maxBytes) && keys.includes(key.split(/[?#]/, 1)[0] ?? ''),
    );
  if (hasLong(IDS, BROWSER_LIMITS.idBytes)) return 'id';
  if (hasLong(['event', 'name'], BROWSER_LIMITS.nameBytes)) return 'name';

  // The loop also visits the values that it appends.
  const values: unknown[] = [call];
  for (const value of values) {
    if (isRecord(value) && Object.keys(value).some((key) => isLongerThan(key, BROWSER_LIMITS.nameBytes))) return 'key';
    if (typeof value === 'object' && value !== null) for (const child of Object.values(value)) values.push(child);
    if (values.length > BROWSER_LIMITS.values) return 'values';
  }
  return undefined;
}

const AT_SIGNS = new RegExp(AT_SIGN, 'g');

/**
 * Roughly what a call costs to queue, check and store, in bytes. Each comma, and so each value, counts as 20 more. So
 * does each `%`, which the search for addresses must decode. Each possible address counts as 200 more.
 */
export function costOf(body: Buffer): number {
  const text = body.toString('latin1');
  let cost = body.length + 200 * (text.match(AT_SIGNS)?.length ?? 0);
  for (const character of ',%')
    for (let at = text.indexOf(character); at >= 0; at = text.indexOf(character, at + 1)) cost += 20;
  return cost;
}
