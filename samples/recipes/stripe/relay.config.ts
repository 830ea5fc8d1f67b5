import { defineConfig, identify, on, track, type Action } from 'smp-relay';
import * as z from 'zod';

/** A rule for one type of Stripe's events. It gets the event's object, and leaves out events from test mode. */
function onStripe<Item>(type: string, object: z.ZodType<Item>, toActions: (object: Item) => Action[]) {
  const Event = z.discriminatedUnion('livemode', [
    z.object({ livemode: z.literal(true), data: z.object({ object }) }),
    z.object({ livemode: z.literal(false) }),
  ]);
  return on(`stripe.${type}`, Event, ({ data }) => (data.livemode ? toActions(data.data.object) : []));
}

const Customer = z.object({ id: z.string(), email: z.string().nullish(), name: z.string().nullish() });
const Subscription = z.object({
  customer: z.string(),
  status: z.string(),
  cancel_at_period_end: z.boolean(),
  items: z.object({ data: z.array(z.object({ price: z.object({ id: z.string() }) })) }),
});
const Invoice = z.object({
  customer: z.string(),
  amount_due: z.number(),
  currency: z.string(),
  attempt_count: z.number(),
  hosted_invoice_url: z.string().nullish(),
});

function describeSubscription({ customer, status, cancel_at_period_end, items }: z.infer<typeof Subscription>) {
  // Stripe's times are whole seconds. A subscription is often created incomplete and becomes active within one, and
  // those two events can arrive in either order.
  if (status === 'incomplete') return [];
  const price = items.data[0]?.price.id;
  return [identify({ id: customer }, { subscription_status: status, subscription_price: price, cancel_at_period_end })];
}

export default defineConfig({
  senders: { stripe: 'stripe' },
  privacy: {
    personKeys: [
      ...['userId', 'testerId', 'customerId'],
      'stripe.*:data.object.customer',
      'stripe.*:data.previous_attributes.customer',
      ...['created', 'updated', 'deleted'].map((change) => `stripe.customer.${change}:data.object.id`),
    ],
  },
  rules: [
    ...['customer.created', 'customer.updated'].map((type) =>
      onStripe(type, Customer, ({ id, email, name }) => [identify({ id }, { email: email ?? undefined, name })]),
    ),
    onStripe('customer.subscription.*', Subscription, describeSubscription),
    onStripe('invoice.payment_failed', Invoice, ({ customer, ...invoice }) => [
      track({ id: customer }, 'payment_failed', invoice),
    ]),
  ],
});
