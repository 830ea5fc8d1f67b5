// The vendors' own libraries, as signers and as verifiers.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

const folder = process.env.SENDER_LIBRARIES;
const load = createRequire(join(folder, 'index.js'));
const { webhooks: stripe } = load('stripe');
const { Webhook } = load('standardwebhooks');
const shopify = load('@shopify/shopify-api/test-helpers');
const octokit = await import(
  pathToFileURL(join(folder, 'node_modules/@octokit/webhooks-methods/dist-node/index.js')).href
);

export const GITHUB_EXAMPLES: { name: string; examples: { action?: string }[] }[] = load('@octokit/webhooks-examples');

const standard = (spelling: string) => ({
  sender: 'clerk',
  sign: (payload, secret, { id, timestamp }) => ({
    [`${spelling}-signature`]: new Webhook(secret).sign(id, new Date(timestamp * 1000), payload),
    [`${spelling}-timestamp`]: String(timestamp),
    [`${spelling}-id`]: id,
  }),
  signed: ['signature', 'timestamp', 'id'].map((name) => `${spelling}-${name}`),
  /** Puts the signatures of two requests into one header. */
  join: (one: string, other: string) => `${one} ${other}`,
  verify: (payload, secret, headers) => !!new Webhook(secret).verify(payload, headers),
});

/** `signed` lists the headers that a signature needs, its own first. Only a vendor with `join` signs a time. */
export const VENDORS = {
  Stripe: {
    sender: 'stripe',
    sign: (payload, secret, { timestamp }) => ({
      'stripe-signature': stripe.generateTestHeaderString({ payload, secret, timestamp }),
    }),
    signed: ['stripe-signature'],
    join: (one: string, other: string) => `${one},${other.replace(/^t=\d+,/, '')}`,
    verify: (payload, secret, headers) => !!stripe.constructEvent(payload, headers['stripe-signature'], secret),
  },
  'Standard Webhooks': standard('webhook'),
  Svix: standard('svix'),
  GitHub: {
    sender: 'github',
    sign: async (payload, secret, { id, type }) => ({
      'x-hub-signature-256': await octokit.sign(secret, payload),
      'x-github-delivery': id,
      'x-github-event': type,
    }),
    signed: ['x-hub-signature-256'],
    verify: (payload, secret, headers) => octokit.verify(secret, payload, headers['x-hub-signature-256']),
  },
  Shopify: {
    sender: 'shop',
    sign: (payload, secret, { id, type }) => ({
      'x-shopify-hmac-sha256': shopify.getHmac(payload, secret),
      'x-shopify-webhook-id': id,
      'x-shopify-topic': type,
    }),
    signed: ['x-shopify-hmac-sha256'],
    verify: (payload, secret, headers) => shopify.getHmac(payload, secret) === headers['x-shopify-hmac-sha256'],
  },
};
