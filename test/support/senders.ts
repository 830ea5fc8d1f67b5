// Posts as each sender does, without the product's signing code. test/conformance/senders uses the vendors' own.
import { createHmac, randomUUID } from 'node:crypto';
import { hmac, SECRETS, type TestRelay } from './relay.js';

export const SENDERS = {
  stripe: 'stripe',
  clerk: 'standard-webhooks',
  github: 'github',
  shop: 'shopify',
  forms: {
    header: 'X-Signature',
    encoding: 'base64',
    prefix: 'sha256=',
    id: 'event_id',
    type: 'form.kind',
    time: 'at',
  },
};

export const secretOf = (sender: string) => `whsec_${Buffer.from(`the secret of ${sender}`).toString('base64')}`;
export const SENDER_SECRETS = { ...SECRETS, forSender: secretOf };

const base64 = (key: string | Buffer, text: string) => createHmac('sha256', key).update(text).digest('base64');

const HEADERS = {
  stripe: (body, { secret, now }) => ({ 'stripe-signature': `t=${now},v1=${hmac(secret, `${now}.${body}`)}` }),
  clerk: (body, { secret, now, id }) => ({
    'svix-id': id,
    'svix-timestamp': String(now),
    'svix-signature': `v1,${base64(Buffer.from(secret.slice(6), 'base64'), `${id}.${now}.${body}`)}`,
  }),
  github: (body, { secret, id, type }) => ({
    'x-hub-signature-256': `sha256=${hmac(secret, body)}`,
    'x-github-delivery': id,
    'x-github-event': type,
  }),
  shop: (body, { secret, id, type, time = new Date().toISOString() }) => ({
    'x-shopify-hmac-sha256': base64(secret, body),
    'x-shopify-webhook-id': id,
    'x-shopify-topic': type,
    'x-shopify-triggered-at': time,
  }),
  forms: (body, { secret }) => ({ 'x-signature': `sha256=${base64(secret, body)}` }),
};

export const urlOf = ({ outputs }: TestRelay, sender: string) => outputs.WebhookUrl.replace(/smp$/, sender);

/** `options` has the `id`, `type` and `time` for the headers, another `secret`, or another signing time as `now`. */
export function postAs(relay: TestRelay, sender: string, event: object | string, options = {}) {
  const body = typeof event === 'string' ? event : JSON.stringify(event);
  const defaults = { secret: secretOf(sender), now: Math.floor(Date.now() / 1000), id: randomUUID(), type: 'do' };
  return relay.postRaw(urlOf(relay, sender), body, HEADERS[sender](body, { ...defaults, ...options }));
}

export const stripeEvent = (type: string, object: object, rest = {}) => ({
  id: `evt_${randomUUID()}`,
  type,
  created: Math.floor(Date.now() / 1000),
  livemode: true,
  data: { object },
  ...rest,
});
