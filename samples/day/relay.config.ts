// The shipped config, with Stripe, tracking, an email and a sync added. "smp-relay demo --inspect" runs this.
import {
  defineConfig,
  forward,
  identify,
  on,
  ReportData,
  reportedPerson,
  sendEmail,
  track,
  TrackingCall,
} from 'smp-relay';
import * as z from 'zod';
import shipped from '../../relay.config.js';
import stripe from '../recipes/stripe/relay.config.js';

const StartedTask = z.object({ testerId: z.string(), task: z.string() });
const Reward = z.object({ userId: z.string(), properties: z.object({ email: z.email(), dollars: z.number() }) });
const RegularTester = z.object({ user_id: z.string(), tasks: z.number() });

export default defineConfig({
  ...shipped,
  senders: stripe.senders,
  privacy: stripe.privacy,
  tracking: { browser: { key: 'demo-web', origins: ['https://app.example.com'] } },
  syncs: [{ model: 'regular_testers', key: 'user_id', every: '1h' }],
  rules: [
    ...shipped.rules,
    ...stripe.rules,
    on('task.started', StartedTask, ({ data }) => [track({ id: data.testerId }, 'task_started', { task: data.task })]),
    on('browser.*', TrackingCall, ({ data }) => forward(data)),
    on('server.track.Reward Paid', Reward, ({ data: { userId, properties } }) => [
      track({ id: userId }, 'reward_paid', { dollars: properties.dollars }),
      sendEmail({ id: userId }, { template: 'reward_paid', to: properties.email }),
    ]),
    on('customerio.email.bounced', ReportData, ({ data }) => {
      const person = reportedPerson(data);
      return person ? [identify(person, { email_bounced: true })] : [];
    }),
    on('sync.regular_testers', RegularTester, ({ data }) => [
      identify({ id: data.user_id }, { regular_tester: true, tasks_90d: data.tasks }),
    ]),
  ],
});
