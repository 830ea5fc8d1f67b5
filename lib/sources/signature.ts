import { createHmac, timingSafeEqual } from 'node:crypto';
import { unixSeconds } from '../values/dates.js';
import { headerOf, type Headers, type Scheme } from './schemes.js';

/** The signatures in a request's headers. Each is an HMAC-SHA256 of `preamble` followed by the body. */
export interface Signature {
  preamble: string;
  /** A sender that is rotating its secret may sign with both. */
  macs: Buffer[];
  /** Whether the signed time is near enough to now, if the scheme asks for that. */
  isFresh: boolean;
}

/** The 32 bytes of an HMAC-SHA256, as text. */
const MAC = { hex: /^[\da-f]{64}$/i, base64: /^[\w+/-]{43}=?$/ };

/** Returns undefined if the signature headers are missing or malformed. */
export function readSignature(scheme: Scheme, headers: Headers): Signature | undefined {
  const { encoding, separator, timestamp, toleranceSeconds } = scheme;
  const text = headerOf(scheme, headers, scheme.header) ?? '';
  const items = (separator ? text.split(separator) : [text]).map((item) => item.trim());
  const after = (prefix = '') => items.flatMap((item) => (item.startsWith(prefix) ? item.slice(prefix.length) : []));

  const macs = after(scheme.prefix).flatMap((mac) => (MAC[encoding].test(mac) ? [Buffer.from(mac, encoding)] : []));
  const signedAt =
    timestamp && ('header' in timestamp ? headerOf(scheme, headers, timestamp.header) : after(timestamp.prefix)[0]);
  const id = headerOf(scheme, headers, scheme.headers?.id);
  if (macs.length === 0 || (timestamp && !signedAt) || (scheme.signsId && !id)) return undefined;
  return {
    macs,
    preamble: scheme.preamble?.(signedAt ?? '', id ?? '') ?? '',
    isFresh: !toleranceSeconds || Math.abs(unixSeconds(Date.now()) - Number(signedAt)) <= toleranceSeconds,
  };
}

export function isSignedBy(scheme: Scheme, secret: string, body: Buffer, { preamble, macs }: Signature): boolean {
  // Text that is not base64, as pasted into the AWS console, can decode to an empty key, with which anyone could sign.
  if (scheme.keyOf?.(secret).length === 0) return false;
  const expected = sign(scheme, secret, preamble, body);
  return macs.some((mac) => timingSafeEqual(mac, expected));
}

/** Adds to `headers` those with which a sender would sign this body. */
export function withSignature(scheme: Scheme, secret: string, body: Buffer, headers: Headers = {}): Headers {
  const { header, encoding, prefix = '', separator, timestamp } = scheme;
  const now = String(unixSeconds(Date.now()));
  const preamble = scheme.preamble?.(now, headerOf(scheme, headers, scheme.headers?.id) ?? '') ?? '';
  const signature = prefix + sign(scheme, secret, preamble, body).toString(encoding);
  if (timestamp && 'prefix' in timestamp)
    return { ...headers, [header]: [timestamp.prefix + now, signature].join(separator) };
  return { ...headers, ...(timestamp && { [timestamp.header]: now }), [header]: signature };
}

function sign({ keyOf }: Scheme, secret: string, preamble: string, body: Buffer): Buffer {
  return createHmac('sha256', keyOf?.(secret) ?? secret)
    .update(preamble)
    .update(body)
    .digest();
}
