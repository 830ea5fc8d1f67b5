// When B is merged into A, B's item in the ledger gains a redirect to A. An action for B that happened before the merge,
// but is sent after it, follows the redirect. A's identifier is encrypted under a key that is derived from B's, so only
// someone who already knows B's identifier, and has the hash key, can read it.
import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import type { Hasher } from '../../values/hashes.js';
import { identifierKey, type Identifier } from '../../values/identifiers.js';
import { orderingExpiry } from './last-writes.js';
import type { Table } from './table.js';
import { personKey, type Redirect } from './tombstones.js';

const CIPHER = 'aes-128-gcm';
const [IV_BYTES, TAG_BYTES] = [12, 16];
/** Keeps the primary's item under DynamoDB's 400 KB. A further merge into that person leaves no redirect. */
const MAX_MERGED_FROM = 5000;

const keyFor = (hash: Hasher, secondary: Identifier) => Buffer.from(hash('redirect', identifierKey(secondary)), 'hex');

export function encryptPrimary(hash: Hasher, secondary: Identifier, { kind, value }: Identifier): string {
  const iv = randomBytes(IV_BYTES);
  const cipher = createCipheriv(CIPHER, keyFor(hash, secondary), iv);
  const encrypted = [cipher.update(JSON.stringify({ kind, value })), cipher.final()];
  return Buffer.concat([iv, cipher.getAuthTag(), ...encrypted]).toString('base64');
}

export function decryptPrimary(hash: Hasher, secondary: Identifier, { primary }: Redirect): Identifier {
  const bytes = Buffer.from(primary, 'base64');
  const decipher = createDecipheriv(CIPHER, keyFor(hash, secondary), bytes.subarray(0, IV_BYTES));
  decipher.setAuthTag(bytes.subarray(IV_BYTES, IV_BYTES + TAG_BYTES));
  const text = Buffer.concat([decipher.update(bytes.subarray(IV_BYTES + TAG_BYTES)), decipher.final()]);
  return JSON.parse(text.toString()) as Identifier;
}

/**
 * Replaces the secondary's redirects, unless either person has been erased. The people are given as keyed hashes. The
 * primary's item first notes the secondary, so that erasing the primary can find the redirect.
 */
export async function writeRedirects(
  table: Table,
  { primary, secondary }: Record<'primary' | 'secondary', string>,
  redirects: readonly Redirect[],
  retentionDays: number,
): Promise<void> {
  const [expiresAt, notErased] = [orderingExpiry(retentionDays), 'attribute_not_exists(#suppressedAt)'];
  const isNoted = await table.update(personKey(primary), {
    set: { expiresAt },
    also: ' ADD #mergedFrom :secondary',
    onlyIf: `${notErased} AND (attribute_not_exists(#mergedFrom) OR size(#mergedFrom) < :most)`,
    values: { secondary: new Set([secondary]), most: MAX_MERGED_FROM },
  });
  if (isNoted) await table.update(personKey(secondary), { set: { redirects, expiresAt }, onlyIf: notErased });
}
