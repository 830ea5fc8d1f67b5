import { awaitEmptyQueue } from '../../operator/outcomes.js';
import { currentSecret, postWebhook } from '../../operator/webhook.js';
import type { WebhookSource } from '../../sources/source.js';
import { DAY_MS, unixSeconds } from '../../values/dates.js';
import { digest } from '../../values/hashes.js';
import { startLocalRelay, type LocalRelay } from '../relay.js';
import { secretsFrom } from '../deployment/initial-secrets.js';

const NAMES = ['ana', 'bo', 'chidi', 'dana', 'eli', 'fen', 'gita', 'hugo', 'ines', 'jun', 'kai', 'lena'];
const TASKS = [
  'Sign in with a screen reader',
  'Check out by keyboard',
  'Find a branch at 400% zoom',
  'Reset a password by voice',
];
const SESSIONS = 70;
const MINUTE_MS = 60_000;

type Webhook = [source: WebhookSource, body: object];

/** The webhooks of one tester's visit, and Customer.io's reports on the email that follows. A few visits have a bad id or address. */
function session(index: number): Webhook[] {
  // Busier toward the middle of the day.
  const part = index / SESSIONS;
  const start = Date.now() - DAY_MS + (part + Math.sin(part * 2 * Math.PI) / 9) * (DAY_MS - 50 * MINUTE_MS);
  const name = NAMES[(index * 5) % NAMES.length];
  const tester = { testerId: `tester_${name}`, email: `${name}@example.com` };
  const task = { task: TASKS[index % TASKS.length], projectId: `proj_${(index % 5) + 1}` };
  const id = (kind: string) => `evt_${digest(`${index} ${kind}`).slice(0, 12)}`;
  const event = (minutes: number, type: string, data: object): Webhook => [
    'smp',
    { id: id(type), type, createdAt: new Date(start + minutes * MINUTE_MS), data },
  ];
  function report(minutes: number, metric: string): Webhook {
    const data = {
      campaign_id: 7,
      delivery_id: `delivery_${index}`,
      subject: 'Thank you for testing',
      recipient: tester.email,
      identifiers: { id: tester.testerId, email: tester.email },
    };
    return [
      'customerio',
      { event_id: id(metric), object_type: 'email', metric, timestamp: unixSeconds(start + minutes * MINUTE_MS), data },
    ];
  }
  const every = (nth: number, ...webhooks: Webhook[]) => (index % nth === nth - 1 ? webhooks : []);
  const broken = index % 17 === 16 ? { email: 'unknown' } : index % 29 === 28 ? { testerId: 'undefined' } : {};
  return [
    ...every(
      2,
      event(0, 'task.started', {
        testerId: tester.testerId,
        ...task,
        assistiveTech: index % 4 === 1 ? ['NVDA'] : undefined,
      }),
    ),
    event(14, 'task.completed', { ...tester, ...task, seconds: 300 + ((index * 37) % 500), ...broken }),
    ...every(3, report(15, 'sent'), report(16, index % 7 === 0 ? 'bounced' : 'delivered')),
    ...every(6, report(40, 'opened')),
    ...every(33, report(45, 'spammed')),
    ...every(
      5,
      event(30, 'project.completed', {
        projectId: task.projectId,
        name: `${task.task} audit`,
        completedAt: new Date(start + 30 * MINUTE_MS),
      }),
    ),
    ...every(
      11,
      event(25, 'transcription.finished', { projectId: task.projectId, words: 900 + index * 13, language: 'en-AU' }),
    ),
  ];
}

/** Starts a relay with the shipped config, and gives it a varied day of made-up events. */
export async function startWithADay(config: string): Promise<LocalRelay> {
  const local = await startLocalRelay({ config, secrets: secretsFrom({}) });
  try {
    const { connection } = local;
    const secrets = {
      smp: await currentSecret(connection, 'smp'),
      customerio: await currentSecret(connection, 'customerio'),
    };
    for (const [source, body] of Array.from({ length: SESSIONS }, (_, index) => session(index)).flat())
      await postWebhook(local.outputs, source, secrets[source], Buffer.from(JSON.stringify(body)));
    await awaitEmptyQueue(connection, MINUTE_MS);
    return local;
  } catch (error) {
    await local.stop();
    throw error;
  }
}
