import { defineConfig, on, sendEmail } from 'smp-relay';
import * as z from 'zod';

const Tester = z.object({ user_id: z.string(), email: z.email() });

export default defineConfig({
  syncs: [{ model: 'third_task', key: 'user_id', every: '1h', allow: ['messages'] }],
  rules: [
    on('sync.third_task', Tester, ({ data }) => [
      sendEmail({ id: data.user_id }, { template: 'thank_you', to: data.email, sendToUnsubscribed: false }),
    ]),
  ],
});
