import { createHmac } from 'node:crypto';
import { on, preview } from 'smp-relay';
import { expect, it } from 'vitest';
import { checkConfig } from '../../lib/rules/check-config.js';
import { createPeopleFinder } from '../../lib/rules/people.js';
import { createScrub, NO_PRIVACY_SETTINGS } from '../../lib/rules/privacy.js';
import { parseBody } from '../../lib/sources/parse.js';
import { schemeOf } from '../../lib/sources/schemes.js';
import { metadataOf } from '../../lib/sources/sender.js';
import { isSignedBy, readSignature } from '../../lib/sources/signature.js';
import { SOURCES } from '../../lib/sources/source.js';
import { SECRET_OUTPUTS } from '../../lib/stack/outputs.js';
import { SOURCE_PARTITIONS } from '../../lib/store/archive/format.js';
import { decodeEnvelope } from '../../lib/store/queue/envelope.js';

const receivedAt = new Date('2026-05-02T12:00:00Z');
function read(settings, body: string, headers = {}) {
  const metadata = metadataOf(schemeOf(settings), headers);
  return parseBody({ source: 'app', receivedAt, metadata, body: Buffer.from(body) });
}
const check = (config: object) => () => checkConfig({ rules: [], ...config });

it.each([...new Set([...SOURCES, ...SOURCE_PARTITIONS, ...Object.keys(SECRET_OUTPUTS)]), 'Stripe', 'a.b', '../x'])(
  'refuses a sender named %s',
  (name) => expect(check({ senders: { [name]: 'stripe' } })).toThrow(/senders\W.*: (is a name|must be up to)/),
);

it.each([
  [{ senders: { crm: 'github' }, secrets: ['CRM'] }, 'also in secrets'],
  [{ senders: { 'my-shop': 'shopify' }, env: ['MY_SHOP_WEBHOOK_SECRET'] }, 'may not be in env'],
  [{ senders: { 'my-shop': 'shopify', myshop: 'shopify' } }, 'only in punctuation'],
  [{ senders: { clerk: 'svix' } }, 'senders.clerk: must be stripe, standard-webhooks'],
  [{ senders: { forms: { header: 'x', encoding: 'base32' } } }, 'senders.forms.encoding'],
  [{ senders: { forms: { id: 'id' } } }, 'senders.forms.header'],
])('refuses %j', (config, fault) => expect(check(config)).toThrow(fault));

it("reads GitHub's default content type, a form, as the same event as its JSON", () => {
  const json = JSON.stringify({ action: 'opened', title: 'a+b & é = 100%' });
  const headers = { 'x-github-delivery': 'guid', 'x-github-event': 'issues' };
  const event = read('github', new URLSearchParams({ payload: json }).toString(), headers);
  expect(event).toEqual(read('github', json, headers));
  expect(event).toMatchObject({ id: 'guid', type: 'app.issues.opened', event: { data: JSON.parse(json) } });
});

it('loses no signed body for want of an id, a type or a time', () => {
  const paths = { header: 'x', id: 'events.0.id', type: 'kind', time: 'at' };
  expect([
    read(paths, '{"events":[{"id":12345678901234567890}],"at":"soon"}'),
    read({ header: 'x' }, '{"id":1,"type":"a"}'),
    read('github', '{"action":"opened"}'),
    read('standard-webhooks', '{"type":"a","created_at":"2026-05-01T00:00:00Z"}', { 'webhook-id': 'msg' }),
    read('stripe', '[]'),
  ]).toMatchObject([
    { id: '12345678901234567890', type: 'app.unknown', undated: true, event: { createdAt: receivedAt } },
    { id: expect.stringMatching(/^body_/), type: 'app.event' },
    { id: expect.stringMatching(/^body_/), type: 'app.unknown.opened' },
    { id: 'msg', event: { createdAt: new Date('2026-05-01T00:00:00Z') } },
    { type: 'app.unknown', fault: { reason: 'not-an-event' } },
  ]);
});

it("opens a sender's queue message of version 1, and none from an unknown source without metadata", () => {
  const message = { version: 1, source: 'shop', receivedAt, body: '{}' };
  const metadata = { id: 'a', type: 'orders/paid', time: '2026-05-01T00:00:00Z', idIsUnsigned: true };
  expect(parseBody(decodeEnvelope(JSON.stringify({ ...message, metadata })))).toMatchObject({
    idempotencyKey: 'body_a20123b7980b215b56b7cb321728c37b',
    event: { id: 'a', type: 'shop.orders/paid', createdAt: new Date(metadata.time) },
  });
  expect(decodeEnvelope(JSON.stringify(message))).toBeUndefined();
});

it('takes no signature under a secret that decodes to nothing', () => {
  const scheme = schemeOf('standard-webhooks');
  const signature = `v1,${createHmac('sha256', '').update('a.1.').digest('base64')}`;
  const headers = { 'webhook-id': 'a', 'webhook-timestamp': '1', 'webhook-signature': signature };
  expect(isSignedBy(scheme, 'whsec_', Buffer.from(''), readSignature(scheme, headers))).toBe(false);
});

it("gives a sender's events to no rule for '*', and previews no sender that the config lacks", async () => {
  const config = { senders: { stripe: 'stripe' }, rules: [on('*', () => [])] };
  expect(await preview(config, { type: 'a' }, { from: 'stripe' })).toMatchObject({ type: 'stripe.a', rules: [] });
  await expect(preview(config, {}, { from: 'constructor' })).rejects.toThrow('no sender constructor');
  await expect(preview(config, {}, { from: 'stripe', type: 'a' })).rejects.toThrow('leave out --type');
});

it('finds an id at a path only from the top of a payload, through lists, and for the types named', () => {
  const find = createPeopleFinder(['owners.id', 'shop.customers/*:id']);
  const payload = { id: 1, owners: [{ id: 2 }, { id: [3] }], other: { id: 4, owners: { id: 5 } } };
  const found = ['shop.customers/create', 'shop.orders/create', undefined].map((type) => find(payload, type));
  expect(found.map((ids) => ids.map(({ value }) => value).sort())).toEqual([['1', '2', '3'], ['2', '3'], []]);
});

it('archives no client secret, under its key or inside a URL, but lets a rule send one', () => {
  const scrub = createScrub(NO_PRIVACY_SETTINGS, () => '');
  const secret = 'pi_3Abc_secret_Xyz';
  const value = { client_secret: secret, url: `https://example.com/?payment_intent_client_secret=${secret}&a=1` };
  for (const destination of ['archive', 'record'])
    expect(scrub(value, destination)).toEqual({ url: value.url.replace(secret, '[client_secret]') });
  expect(scrub(value, 'message')).toEqual(value);
});
