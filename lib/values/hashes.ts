import { hash, createHmac, createSecretKey, timingSafeEqual } from 'node:crypto';

/**
 * A keyed hash, in hex. `purpose` is hashed too, so hashes made for different uses cannot be matched with each other.
 * Stored keys depend on these words: `claim` is for idempotency records, and `order` for last-write times.
 */
export type Hasher = (
  purpose: 'value' | 'person' | 'claim' | 'order' | 'sync' | 'redirect',
  ...parts: string[]
) => string;

export function createHasher(key: string): Hasher {
  const secret = createSecretKey(Buffer.from(key));
  // 128 bits are ample for a key in the ledger, and keep its items small.
  return (purpose, ...parts) =>
    createHmac('sha256', secret)
      .update(JSON.stringify([purpose, ...parts]))
      .digest('hex')
      .slice(0, purpose === 'value' ? 64 : 32);
}

/** An unkeyed 128-bit hash, in hex, for naming things. */
export function digest(content: string | Buffer): string {
  return hash('sha256', content).slice(0, 32);
}

/** Compares in constant time, so that timing does not reveal where two secrets differ. */
export function isSameSecret(one: string, other: string): boolean {
  return timingSafeEqual(Buffer.from(digest(one)), Buffer.from(digest(other)));
}
