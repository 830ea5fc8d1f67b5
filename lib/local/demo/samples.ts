import { readFileSync } from 'node:fs';
import type { WebhookSource } from '../../sources/source.js';
import { packageFile } from '../../stack/package.js';
import { unixSeconds } from '../../values/dates.js';
import type { Workspace } from '../simulator/workspace.js';

export interface Sample {
  title: string;
  source?: WebhookSource;
  body: string;
  forged?: boolean;
  /** The HTTP status that the webhook should get, and the state in which its event should end. */
  expected: [status: number, state: string];
}

const event = (id: string, type: string, data: object) => JSON.stringify({ id, type, createdAt: new Date(), data });
const tester = { testerId: 'tester_42', email: 'tester@example.com' };
const complaint = {
  event_id: 'demo_complaint',
  object_type: 'email',
  metric: 'spammed',
  timestamp: unixSeconds(Date.now()),
  data: { campaign_id: 7, delivery_id: 'demo_delivery', identifiers: { id: tester.testerId, email: tester.email } },
};

export const SAMPLES: Sample[] = [
  {
    title: "SMP's documented project.completed",
    body: readFileSync(packageFile('samples', 'project-completed.json'), 'utf8'),
    expected: [200, 'delivered'],
  },
  {
    title: "A person's task.completed",
    body: event('demo_task', 'task.completed', tester),
    expected: [200, 'delivered'],
  },
  { title: 'webhook.test', body: event('demo_test', 'webhook.test', {}), expected: [200, 'ignored'] },
  {
    title: 'A forged event',
    body: event('demo_forged', 'task.completed', { ...tester, testerId: 'forger' }),
    forged: true,
    expected: [401, 'refused'],
  },
  { title: 'A malformed event', body: '{"id": "demo_malformed", "type": ', expected: [200, 'dead'] },
  {
    title: 'A spam complaint from Customer.io',
    source: 'customerio',
    body: JSON.stringify(complaint),
    expected: [200, 'delivered'],
  },
];

/** What Customer.io holds, in the form of `EXPECTED_CONTENTS`. */
export function contentsOf({ objects, people, activity }: Workspace): Record<string, unknown> {
  return Object.fromEntries([
    ...Array.from(objects, ([key, attributes]) => [`object ${key}`, attributes]),
    ...Array.from(people, ([key, { attributes }]) => [`person ${key}`, attributes]),
    ['events', activity.map(({ person, name }) => `${name} by ${person}`)],
  ] as [string, unknown][]);
}

export const EXPECTED_CONTENTS = {
  'object 1/proj_7H8K2': { name: 'Authentication accessibility audit', status: 'completed', completed_at: 1777732329 },
  'person id:tester_42': { email: tester.email, unsubscribed: true, tasks_90d: 1 },
  events: ['task_completed by id:tester_42'],
};
