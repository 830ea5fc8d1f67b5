// How each webhook is signed, and where it keeps its id, type and time. docs/senders.md gives the vendors' terms.
import type { HmacSender, Preset, SenderSettings } from '../rules/config.js';

export interface Scheme {
  /** The header with the signature, which is an HMAC-SHA256. */
  header: string;
  encoding: 'hex' | 'base64';
  /** The text before a signature, such as `sha256=`. */
  prefix?: string;
  /** What separates the header's items, if it can hold several signatures. */
  separator?: string;
  /** The signed time is in a header of its own, or in the item of the signature's header that has this prefix. */
  timestamp?: { header: string } | { prefix: string };
  /** How far the signed time may be from now. Without this, any time is accepted. */
  toleranceSeconds?: number;
  /** The text that is signed before the body. */
  preamble?: (timestamp: string, id: string) => string;
  /** Whether `preamble` has the id from `headers`, so that nobody else can change that id. */
  signsId?: boolean;
  /** The HMAC's key. By default it is the secret as text. */
  keyOf?: (secret: string) => Buffer;
  /** What is wrong with a secret that cannot be one of this scheme's. */
  secretFault?: (secret: string) => string | false;
  /** Another name under which a header may come. */
  alias?: (header: string) => string;
  /** The headers that hold the event's id, type and time. */
  headers?: { id: string; type?: string; time?: string };
  /** The paths in the body to try for each. A type in the body follows one in a header, as in `issues.opened`. */
  paths?: { id?: string[]; type?: string[]; time?: string[] };
  /** If the body comes as an HTML form, the field that holds the JSON. */
  formField?: string;
}

/** What Stripe's library and the Standard Webhooks libraries allow. Both senders sign each retry afresh. */
const FIVE_MINUTES = 300;

const SCHEMES: Record<Preset | 'smp' | 'customerio', Scheme> = {
  smp: { header: 'x-smp-signature', encoding: 'hex' },
  // An old timestamp is accepted, because Customer.io retries for 7 days and may not sign again. The ledger recognises
  // a repeated event by its id.
  customerio: {
    header: 'x-cio-signature',
    encoding: 'hex',
    timestamp: { header: 'x-cio-timestamp' },
    preamble: (timestamp) => `v0:${timestamp}:`,
  },
  stripe: {
    header: 'stripe-signature',
    encoding: 'hex',
    prefix: 'v1=',
    separator: ',',
    timestamp: { prefix: 't=' },
    toleranceSeconds: FIVE_MINUTES,
    preamble: (timestamp) => `${timestamp}.`,
    secretFault: (secret) =>
      /^[prs]k_/.test(secret) && "that is an API key, and an endpoint's signing secret starts with whsec_",
    paths: { id: ['id'], type: ['type'], time: ['created'] },
  },
  'standard-webhooks': {
    header: 'webhook-signature',
    encoding: 'base64',
    prefix: 'v1,',
    separator: ' ',
    timestamp: { header: 'webhook-timestamp' },
    toleranceSeconds: FIVE_MINUTES,
    preamble: (timestamp, id) => `${id}.${timestamp}.`,
    signsId: true,
    keyOf: (secret) => Buffer.from(secret.replace(/^whsec_/, ''), 'base64'),
    secretFault: (secret) =>
      !/^(whsec_)?[A-Za-z\d+/]{2,}={0,2}$/.test(secret) && 'a Standard Webhooks secret is whsec_ and then base64',
    alias: (header) => header.replace('webhook-', 'svix-'),
    // The signed time is that of one attempt. As the event's time, it would let a retry overwrite a newer event.
    headers: { id: 'webhook-id' },
    // Resend's time is `created_at`.
    paths: { type: ['type'], time: ['timestamp', 'created_at'] },
  },
  github: {
    header: 'x-hub-signature-256',
    encoding: 'hex',
    prefix: 'sha256=',
    headers: { id: 'x-github-delivery', type: 'x-github-event' },
    paths: { type: ['action'] },
    formField: 'payload',
  },
  shopify: {
    header: 'x-shopify-hmac-sha256',
    encoding: 'base64',
    // Not X-Shopify-Event-Id, which the webhooks of several topics share if one action caused them all.
    headers: { id: 'x-shopify-webhook-id', type: 'x-shopify-topic', time: 'x-shopify-triggered-at' },
  },
};

/** The scheme of SMP, of Customer.io's reports, or of an entry in the config's `senders`. */
export function schemeOf(settings: SenderSettings | 'smp' | 'customerio'): Scheme {
  return typeof settings === 'string' ? SCHEMES[settings] : hmacScheme(settings);
}

function hmacScheme({ header, encoding = 'hex', prefix, id, type, time }: HmacSender): Scheme {
  const listed = (path?: string) => (path === undefined ? undefined : [path]);
  return {
    header: header.toLowerCase(),
    encoding,
    prefix,
    paths: { id: listed(id), type: listed(type), time: listed(time) },
  };
}

export type Headers = Record<string, string | undefined>;

/** A header under either of its names. An empty one counts as missing. */
export function headerOf({ alias }: Scheme, headers: Headers, name: string | undefined): string | undefined {
  return name && (headers[name] || (alias && headers[alias(name)]) || undefined);
}
