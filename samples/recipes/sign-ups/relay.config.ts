import { defineConfig, deletePerson, identify, on, track } from 'smp-relay';
import * as z from 'zod';

const User = z.object({
  id: z.string(),
  first_name: z.string().nullish(),
  created_at: z.number(),
  primary_email_address_id: z.string().nullish(),
  email_addresses: z.array(z.object({ id: z.string(), email_address: z.string() })),
});

function describeUser({ id, first_name, created_at, ...user }: z.infer<typeof User>) {
  const email = user.email_addresses.find((address) => address.id === user.primary_email_address_id)?.email_address;
  return identify({ id }, { email, first_name, created_at });
}

export default defineConfig({
  senders: { clerk: 'standard-webhooks' },
  // userId also finds the user_id in Clerk's events about sessions and memberships.
  privacy: { personKeys: ['userId', 'testerId', 'customerId', 'clerk.user.*:data.id', 'clerk.*:data.created_by'] },
  rules: [
    on('clerk.user.created', z.object({ data: User }), ({ data: { data: user } }) => [
      describeUser(user),
      track({ id: user.id }, 'signed_up'),
    ]),
    on('clerk.user.updated', z.object({ data: User }), ({ data: { data: user } }) => [describeUser(user)]),
    on('clerk.user.deleted', z.object({ data: z.object({ id: z.string() }) }), ({ data: { data: user } }) => [
      deletePerson({ id: user.id }),
    ]),
  ],
});
