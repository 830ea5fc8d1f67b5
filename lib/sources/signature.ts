import { createHmac, timingSafeEqual } from 'node:crypto';
import { unixSeconds } from '../values/dates.js';
import type { WebhookSource } from './source.js';

type Headers = Record<string, string | undefined>;

/** The signature in a request's headers: an HMAC-SHA256 of `prefix` followed by the body. */
export interface Signature {
  prefix: string;
  mac: Buffer;
}

/** Returns undefined if the signature headers are missing or malformed. */
export function readSignature(source: WebhookSource, headers: Headers): Signature | undefined {
  const hex = headers[source === 'smp' ? 'x-smp-signature' : 'x-cio-signature'] ?? '';
  if (!/^[0-9a-f]{64}$/i.test(hex)) return undefined;
  const mac = Buffer.from(hex, 'hex');
  if (source === 'smp') return { prefix: '', mac };
  // An old timestamp is accepted, because Customer.io retries for 7 days and may not sign again. The ledger recognises
  // a repeated event by its id.
  const timestamp = headers['x-cio-timestamp'];
  return timestamp ? { prefix: `v0:${timestamp}:`, mac } : undefined;
}

export function isSignedBy(secret: string, body: Buffer, { prefix, mac }: Signature): boolean {
  return timingSafeEqual(mac, sign(secret, prefix, body));
}

/** The headers that `source` would send with this body. */
export function signatureHeaders(source: WebhookSource, secret: string, body: Buffer): Record<string, string> {
  if (source === 'smp') return { 'x-smp-signature': sign(secret, '', body).toString('hex') };
  const timestamp = String(unixSeconds(Date.now()));
  return { 'x-cio-timestamp': timestamp, 'x-cio-signature': sign(secret, `v0:${timestamp}:`, body).toString('hex') };
}

function sign(secret: string, prefix: string, body: Buffer): Buffer {
  return createHmac('sha256', secret).update(prefix).update(body).digest();
}
