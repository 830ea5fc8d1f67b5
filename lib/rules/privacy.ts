import { isDateKey, isZeroTime, secondsOf, unixSeconds } from '../values/dates.js';
import { EventFault, safeName } from '../values/faults.js';
import type { Hasher } from '../values/hashes.js';
import { isRecord, MAX_DEPTH } from '../values/json.js';
import { foldKey, shorten } from '../values/text.js';
import type { Settings } from './config.js';

// prettier-ignore
const DROPPED = [
  'ssn', 'social_security', 'tax_id', 'credit_card', 'card_number', 'cvv', 'password', 'password_hash', 'bank_account',
  'routing_number',
];
/** Stripe's client secret lets its holder complete a payment. A rule may send one, but the archive keeps none. */
const NEVER_ARCHIVED = ['client_secret'];
/** Stripe also puts a client secret into other text, such as the URL of a payment's next step, which may be encoded. */
const CLIENT_SECRET_IN_TEXT = /(?:\b|(?<=%[\dA-Fa-f]{2}))(?:pi|seti|cs|src)_\w{1,200}?_secret_[\w%]+/g;
/** In an event's attributes, these would redirect the emails that the event triggers. */
export const REDIRECTING = ['recipient', 'from_address', 'reply_to'];
const HASHED = ['phone', 'phone_number', 'ip', 'ip_address', 'address', 'street_address'];

/**
 * Where a value is going. `activity` is the attributes of `track` and `page`. `archive` is an event's payload, and
 * `record` is what the archive keeps of an action, which is hashed even where it was sent in clear.
 */
export type Destination = 'attributes' | 'activity' | 'message' | 'archive' | 'record';

export interface Removal {
  path: string;
  how: 'dropped' | 'hashed';
}

/** Copies a value as plain JSON, less what privacy removes, which it adds to `removals`. */
export type Scrub = (
  value: unknown,
  destination: Destination,
  removals?: Removal[],
  onUndefined?: (path: string) => void,
) => unknown;

/** The state of one call of a `Scrub`. */
interface Walk {
  destination: Destination;
  removals: Removal[];
  onUndefined?: (path: string) => void;
  /** The keys that lead to the part now being copied. */
  path: string[];
}

const isAttributes = (destination: Destination) => destination === 'attributes' || destination === 'activity';
const isArchived = (destination: Destination) => destination === 'archive' || destination === 'record';

/**
 * Removals are listed only for `preview`. With no limit, a long key above a long list would fill the function's memory
 * with their paths.
 */
const MAX_REMOVALS = 100;

function noteRemoval({ removals, path }: Walk, how: Removal['how']): void {
  if (removals.length < MAX_REMOVALS) removals.push({ path: path.map((key) => shorten(key, 150)).join('.'), how });
}

export const NO_PRIVACY_SETTINGS: Settings['privacy'] = { drop: [], hash: [], allow: [], personKeys: [] };

/** Shown by each command that sees a phone number hashed, since an SMS campaign would otherwise just send nothing. */
export const PHONE_IS_HASHED =
  "phone is sent only as phone_hash, so SMS campaigns get no number; for them, set privacy: { allow: ['phone'] }";

export function createScrub(privacy: Settings['privacy'], hash: Hasher): Scrub {
  const allowed = new Set(privacy.allow.map(foldKey));
  const listed = (...keys: string[]) => new Set(keys.map(foldKey).filter((key) => !allowed.has(key)));
  const dropped = listed(...DROPPED, ...privacy.drop);
  const neverArchived = listed(...NEVER_ARCHIVED);
  const redirecting = listed(...REDIRECTING);
  const hashable = new Set([...HASHED, ...privacy.hash].map(foldKey));
  const hashed = listed(...HASHED, ...privacy.hash);

  const copyText = (text: string, destination: Destination) =>
    isArchived(destination) && neverArchived.size > 0 && text.includes('_secret_')
      ? text.replace(CLIENT_SECRET_IN_TEXT, '[client_secret]')
      : text;

  // These two functions are defined once, and not for each value, since V8 would otherwise keep compiling them anew.
  function copy(value: unknown, key: string, walk: Walk): unknown {
    const { destination, path } = walk;
    const inAttributes = isAttributes(destination);
    const seconds =
      inAttributes && (typeof value === 'string' || typeof value === 'number') && isDateKey(key)
        ? secondsOf(value)
        : undefined;
    if (seconds !== undefined) return seconds;
    if (typeof value === 'string') return copyText(value, destination);
    if (value === null || value === undefined || typeof value === 'boolean') return value;
    if (typeof value === 'number' && (Number.isFinite(value) || destination === 'archive')) return value;
    if (value instanceof Date && !Number.isNaN(value.getTime()))
      return inAttributes ? unixSeconds(value) : value.toJSON();
    if (path.length >= MAX_DEPTH) throw unusable(path.slice(0, 1), `nests deeper than ${MAX_DEPTH} levels`);
    if (Array.isArray(value))
      return value.map((item, index) => copy(item, key, { ...walk, path: [...path, String(index)] }));
    if (!isRecord(value) || Object.prototype.toString.call(value) !== '[object Object]') {
      throw unusable(path, 'is not text, a finite number, a boolean, a valid Date, a list or a plain object');
    }
    const entries: [string, unknown][] = [];
    for (const name of Object.keys(value)) {
      path.push(name);
      copyEntry(name, value[name], entries, walk);
      path.pop();
    }
    return Object.fromEntries(entries);
  }

  function copyEntry(key: string, value: unknown, entries: [string, unknown][], walk: Walk): unknown {
    const { destination, path } = walk;
    const inAttributes = isAttributes(destination);
    if (value === undefined) return walk.onUndefined?.(path.map(safeName).join('.'));
    if (inAttributes && isDateKey(key) && isZeroTime(value)) return;
    const folded = foldKey(key);
    if (dropped.has(folded) || (destination === 'activity' && redirecting.has(folded)))
      return noteRemoval(walk, 'dropped');
    if (isArchived(destination) && neverArchived.has(folded)) return;
    const plain = copy(value, key, walk);
    // Customer.io reads null and '' as "remove this attribute", and may hold it in either form.
    if (destination === 'attributes' && (plain === null || plain === '') && hashable.has(folded))
      return entries.push([key, plain], [`${key}_hash`, plain]);
    if (!(inAttributes || destination === 'record') || !hashed.has(folded))
      return entries.push([copyText(key, destination), plain]);
    noteRemoval(walk, 'hashed');
    if (plain === null || plain === '') return entries.push([`${key}_hash`, plain]);
    return entries.push([`${key}_hash`, hash('value', typeof plain === 'string' ? plain : JSON.stringify(plain))]);
  }

  return (root, destination, removals = [], onUndefined) =>
    copy(root, '', { destination, removals, onUndefined, path: [] });
}

function unusable(path: string[], fault: string): EventFault {
  return new EventFault('invalid-action', `the value of "${path.map(safeName).join('.')}" ${fault}`);
}
