import type { Source } from '../../sources/source.js';
import { DAY_MS, unixSeconds } from '../../values/dates.js';
import { digest } from '../../values/hashes.js';

const MINUTE_MS = 60_000;
const VISITS = 48;
/** A name that is listed twice is a tester who visits twice as often. */
const NAMES = ['ana', 'bo', 'chidi', 'dana', 'ana', 'eli', 'fen', 'gita', 'bo', 'hugo', 'ines', 'jun', 'kai'];
const TASKS = [
  'Sign in with a screen reader',
  'Check out by keyboard',
  'Find a branch at 400% zoom',
  'Reset a password by voice',
];
/** The pages that a tester opens before a task. The visits take these routes in turn. */
const ROUTES = [
  ['Home', 'Open tasks', 'Task'],
  ['Invitation', 'Task'],
  ['Home', 'Open tasks', 'Task'],
  ['Home', 'Rewards', 'Open tasks', 'Task'],
  ['Invitation', 'Task'],
  ['Home', 'Open tasks', 'Task'],
  ['Invitation', 'Help', 'Task'],
];

export interface MadeUpEvent {
  source: Source;
  time: number;
  body: object;
}

const idOf = (type: string, time: number) => `evt_${digest(`${type} ${time}`).slice(0, 12)}`;

function fromSmp(time: number, type: string, data: object): MadeUpEvent {
  return { source: 'smp', time, body: { id: idOf(type, time), type, createdAt: new Date(time), data } };
}

function fromStripe(time: number, type: string, object: object, livemode = true): MadeUpEvent {
  const body = { id: idOf(type, time), type, created: unixSeconds(time), livemode, data: { object } };
  return { source: 'stripe', time, body };
}

function call(source: Source, time: number, fields: object): MadeUpEvent {
  return { source, time, body: { ...fields, messageId: idOf(source, time), timestamp: new Date(time) } };
}

function emailReport(time: number, metric: string, identifiers: { id: string; email: string }): MadeUpEvent {
  const data = { identifiers, recipient: identifiers.email, subject: 'Your reward is on its way' };
  const body = { event_id: idOf(metric, time), object_type: 'email', metric, timestamp: unixSeconds(time), data };
  return { source: 'customerio', time, body };
}

function projectCompleted(time: number, projectId: string, name: string): MadeUpEvent {
  return fromSmp(time, 'project.completed', { projectId, name, completedAt: new Date(time) });
}

function paymentFailed(time: number, customer: string, livemode: boolean): MadeUpEvent {
  const invoice = { customer, amount_due: 4900, currency: 'usd', attempt_count: 1 };
  return fromStripe(time, 'invoice.payment_failed', invoice, livemode);
}

/** One tester's visit to do a task, and what else happens in the next half hour. */
function visit(index: number, start: number): MadeUpEvent[] {
  const after = (minutes: number) => start + minutes * MINUTE_MS;
  const every = (nth: number, ...events: MadeUpEvent[]) => (index % nth === nth - 1 ? events : []);
  const name = NAMES[index % NAMES.length];
  const [id, email] = [`tester_${name}`, `${name}@example.com`];
  const [projectId, customer] = [`proj_${Math.floor(index / 6) + 1}`, `cus_${index}`];
  const visitor = { userId: id, anonymousId: `device_${index}` };
  const task = { testerId: id, task: TASKS[index % TASKS.length], projectId };
  const subscription = {
    customer,
    status: 'active',
    cancel_at_period_end: false,
    items: { data: [{ price: { id: 'price_team' } }] },
  };
  return [
    ...(ROUTES[index % ROUTES.length] ?? []).map((page, step) =>
      call('browser', after(step), { type: 'page', name: page, ...visitor }),
    ),
    fromSmp(after(5), 'task.started', task),
    fromSmp(after(14), 'task.completed', { ...task, email, seconds: 300 + ((index * 37) % 240) }),
    ...every(
      3,
      call('server', after(15), {
        type: 'track',
        event: 'Reward Paid',
        ...visitor,
        properties: { email, dollars: 25 },
      }),
    ),
    ...every(6, projectCompleted(after(20), projectId, `${task.task} audit`)),
    ...every(8, fromStripe(after(10), 'customer.subscription.created', subscription)),
    ...every(20, paymentFailed(after(12), customer, true)),
    ...every(21, emailReport(after(16), 'bounced', { id, email })),
    ...every(33, emailReport(after(25), 'spammed', { id, email })),
    // These two have no rule. The report shows on its person's page all the same.
    ...every(9, emailReport(after(22), 'opened', { id, email })),
    ...every(
      12,
      fromSmp(after(18), 'transcription.finished', { projectId, words: 900 + index * 13, language: 'en-AU' }),
    ),
  ];
}

/** The 24 hours of events that end at `now`, in the order in which they arrive. */
export function makeUpADay(now: number): MadeUpEvent[] {
  const hoursAgo = (hours: number) => now - hours * 60 * MINUTE_MS;
  const visits = Array.from({ length: VISITS }, (_, index) => {
    // Visits are closer together toward the middle of the day.
    const part = index / (VISITS - 1);
    const start = now - DAY_MS + (part + Math.sin(part * 2 * Math.PI) / 11) * (DAY_MS - 30 * MINUTE_MS);
    return visit(index, Math.round(start));
  });
  const mishaps = [
    // Dead as `schema`, because the rule needs an email address.
    fromSmp(hoursAgo(14), 'task.completed', { testerId: 'tester_lena', email: 'unknown' }),
    fromSmp(hoursAgo(5), 'task.completed', { testerId: 'tester_lena', email: 'unknown' }),
    // Dead as `invalid-action`, because "undefined" is nobody's id.
    fromSmp(hoursAgo(10), 'task.completed', { testerId: 'undefined', email: 'lena@example.com' }),
    // Ignored as `no-action`, because the rule leaves out Stripe's test mode.
    paymentFailed(hoursAgo(8), 'cus_test', false),
  ];
  // Ignored as `superseded`, because it arrives after a newer event about the same project.
  const late = projectCompleted(hoursAgo(23), 'proj_1', 'Untitled audit');
  return [...[...visits.flat(), ...mishaps].sort((one, other) => one.time - other.time), late];
}
