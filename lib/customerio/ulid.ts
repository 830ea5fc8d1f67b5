import { hash } from 'node:crypto';

const CROCKFORD = '0123456789ABCDEFGHJKMNPQRSTVWXYZ';

/**
 * The same ULID for the same parts, always. Its time field comes from the hash too, because an event with no
 * `createdAt` has a different time on each arrival. Two leading zeros keep that field in the past.
 */
export function deriveUlid(...parts: string[]): string {
  const bytes = hash('sha256', JSON.stringify(parts), 'binary');
  let ulid = '00';
  for (let index = 0; index < 24; index++) ulid += CROCKFORD.charAt(bytes.charCodeAt(index) % 32);
  return ulid;
}
