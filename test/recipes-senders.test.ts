// Runs the recipes for other senders. They share one relay, whose config joins the two.
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { erasePeople } from '../lib/operator/erase/erase.js';
import { emptyArchive } from './support/archive.js';
import { ROOT, tempFile } from './support/files.js';
import { postAs, SENDER_SECRETS, stripeEvent } from './support/senders.js';
import { useRelay } from './support/shared-relay.js';

const recipe = (name: string) => JSON.stringify(join(ROOT, 'samples/recipes', name, 'relay.config.ts'));
const CONFIG = `import one from ${recipe('stripe')};
  import two from ${recipe('sign-ups')};
  export default {
    delivery: { batchSize: 10, firstRetrySeconds: 1 },
    senders: { ...one.senders, ...two.senders },
    privacy: { personKeys: [...one.privacy.personKeys, ...two.privacy.personKeys] },
    rules: [...one.rules, ...two.rules],
  };`;
const relay = useRelay({ config: tempFile('relay.config.ts', CONFIG), secrets: SENDER_SECRETS });
const person = (id: string) => relay.simulator.workspace.people.get(`id:${id}`)?.attributes;

async function deliver(sender: string, ...events: object[]) {
  for (const event of events) expect(await postAs(relay, sender, event)).toBe(200);
  await relay.drained();
}

it("keeps a customer's subscription, records a failed payment, and leaves out test mode", async () => {
  const subscription = (customer: string, status: string) => ({
    customer,
    status,
    cancel_at_period_end: false,
    items: { data: [{ price: { id: 'price_pro' } }] },
  });
  const invoice = { amount_due: 4900, currency: 'usd', attempt_count: 1, hosted_invoice_url: null };
  await deliver(
    'stripe',
    stripeEvent('customer.created', { id: 'cus_ada', email: 'ada@example.com', name: null }),
    stripeEvent('customer.subscription.updated', subscription('cus_ada', 'active')),
    stripeEvent('customer.subscription.created', subscription('cus_ada', 'incomplete')),
    stripeEvent('invoice.payment_failed', { customer: 'cus_ada', ...invoice }),
    stripeEvent('customer.subscription.updated', subscription('cus_test', 'active'), { livemode: false }),
  );
  expect(person('cus_ada')).toMatchObject({ email: 'ada@example.com', subscription_status: 'active' });
  expect(relay.activityOf('cus_ada')).toMatchObject([{ name: 'payment_failed' }]);
  expect([person('cus_test'), await relay.deadLetters()]).toEqual([undefined, []]);
});

it('adds who signs up, and deletes who leaves, even if an update comes after that', async () => {
  const email_addresses = ['old', 'main'].map((id) => ({ id, email_address: `${id}@example.com` }));
  const data = { id: 'user_bo', created_at: 1777732331000, primary_email_address_id: 'main', email_addresses };
  const ago = (seconds: number) => Date.now() - seconds * 1000;
  await deliver('clerk', { type: 'user.created', timestamp: ago(30), data });
  expect(person('user_bo')).toMatchObject({ email: 'main@example.com', created_at: 1777732331 });
  expect(relay.activityOf('user_bo')).toMatchObject([{ name: 'signed_up' }]);
  await deliver('clerk', { type: 'user.deleted', timestamp: ago(10), data: { id: 'user_bo', deleted: true } });
  await deliver('clerk', { type: 'user.updated', timestamp: ago(20), data });
  expect(person('user_bo')).toBeUndefined();
});

it("erases both recipes' people from events that no rule took, and archives no client secret", async () => {
  await emptyArchive(relay);
  const kept = stripeEvent('payment_intent.created', { customer: 'cus_other', client_secret: 'pi_1_secret_2' });
  await deliver(
    'stripe',
    kept,
    stripeEvent('charge.succeeded', { id: 'ch_1', customer: 'cus_cy' }),
    stripeEvent('customer.deleted', { id: 'cus_cy' }),
    stripeEvent('customer.created', { id: 'cus_cy' }, { livemode: false }),
    stripeEvent('payment_method.detached', {}, { data: { object: {}, previous_attributes: { customer: 'cus_cy' } } }),
  );
  await deliver(
    'clerk',
    { type: 'session.created', data: { id: 'sess_1', user_id: 'user_cy' } },
    { type: 'user.banned', data: { id: 'user_cy' } },
    { type: 'organization.created', data: { id: 'org_1', created_by: 'user_cy' } },
  );
  const people = ['cus_cy', 'user_cy'].map((value) => ({ kind: 'id', value }));
  await erasePeople(relay.stores, people, { wait: 0 });
  const left = (await relay.archived()).filter(({ sender }) => sender);
  expect(left.map(({ payload }) => JSON.parse(payload).data)).toEqual([{ object: { customer: 'cus_other' } }]);
});
