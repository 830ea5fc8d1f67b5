// What each command must do on the deployed relay. They run in this order, and a test fails until a new command is here.
import { identify, publish } from 'smp-relay';
import { expect, onTestFinished } from 'vitest';
import type { Simulator } from '../../../lib/local/simulator/simulator.js';
import { doing, emailReport, event, task } from '../../support/events.js';
import { secretOf, SENDERS, stripeEvent } from '../../support/senders.js';
import { aCall } from '../../support/tracking.js';
import type { userOf } from './user.js';

export const CUSTOMERIO_KEY = 'private-key';

/** What to store with `secrets set`, by name. */
const SECRETS = {
  smp: 'second secret',
  customerio: CUSTOMERIO_KEY,
  'customerio-webhook': 'key',
  tracking: 'write-key',
  CRM_KEY: 'key of the CRM',
  ...Object.fromEntries(Object.keys(SENDERS).map((name) => [name, secretOf(name)])),
};

/** `delivered` is an event about the person `ada`, which the last release delivered. */
type Context = ReturnType<typeof userOf> & { simulator: Simulator; delivered: { id: string } };

/** The `task.completed` events in the archive: two from the last release, and one that `send` adds. */
const TASKS = 3;
const [newTask, toReplay, toDrop] = [task('cy'), event('throws'), event('throws')];
const fromStripe = stripeEvent('invoice.paid', {}, { actions: [identify({ id: 'payer' }, { paid: true })] });
const whilePaused = doing(identify({ id: 'held' }, { plan: 'pro' }));
const hasPerson = ({ workspace }: Simulator, id: string) => workspace.people.has(`id:${id}`);

export const COMMANDS: Record<string, (context: Context) => Promise<unknown>> = {
  async 'secrets set'({ cli }) {
    for (const [secret, value] of Object.entries(SECRETS))
      expect(await cli(`secrets set ${secret}`, value)).toMatchObject({ secret });
  },
  async send({ send, reaches, simulator }) {
    const publishing = doing(publish('done', {}));
    const answers = await Promise.all([
      ...[newTask, toReplay, toDrop, publishing, event('reads.environment'), emailReport('sent')].map((body) =>
        send(body),
      ),
      send(aCall('identify', { userId: 'dee' })),
      send(aCall('page', { anonymousId: 'device', name: 'Home' }), '--browser'),
      send(fromStripe, '--from stripe'),
    ]);
    expect(new Set(answers.map(({ source, status }) => `${source} ${status}`))).toEqual(
      new Set(['smp 200', 'customerio 200', 'server 200', 'browser 200', 'stripe 200']),
    );
    await expect.poll(() => hasPerson(simulator, 'cy') && hasPerson(simulator, 'dee')).toBe(true);
    await reaches(publishing, 'delivered');
    await reaches(fromStripe, 'delivered');
    await expect
      .poll(() => simulator.workspace.people.get('id:environment')?.attributes)
      .toMatchObject({ stage: 'conformance', keyLength: SECRETS.CRM_KEY.length });
  },
  async trace({ reaches }) {
    await Promise.all([reaches(newTask, 'delivered'), reaches(toReplay, 'dead'), reaches(toDrop, 'dead')]);
  },
  async status({ cli }) {
    await expect.poll(() => cli('status')).toMatchObject({ dlq: 2, lastEventAt: expect.any(String) });
  },
  async pause({ cli, send, simulator }) {
    expect(await cli('pause --yes')).toMatchObject({ paused: true });
    await send(whilePaused);
    await expect.poll(() => cli('status')).toMatchObject({ paused: true, backlog: 1 });
    expect(hasPerson(simulator, 'held')).toBe(false);
  },
  async resume({ cli, reaches }) {
    expect(await cli('resume --yes')).toMatchObject({ wasPaused: true });
    await reaches(whilePaused, 'delivered');
    expect(await cli(`trace ${whilePaused.id}`)).toMatchObject({ attempts: 1 });
  },
  async 'dlq list'({ cli }) {
    expect(await cli('dlq list')).toMatchObject([{ reason: 'rule-failed' }, { reason: 'rule-failed' }]);
  },
  async 'dlq show'({ cli }) {
    expect(JSON.stringify(await cli(`dlq show ${toDrop.id}`))).toContain('no good');
  },
  async 'dlq drop'({ cli }) {
    await cli(`dlq drop ${toDrop.id} --yes`);
    expect(await cli('dlq list')).toMatchObject([{ eventId: toReplay.id }]);
  },
  async 'dlq replay'({ cli }) {
    expect(await cli(`dlq replay ${toReplay.id} --yes`)).toMatchObject({ replayed: 1 });
  },
  async 'events list'({ cli }) {
    expect(await cli('events list --type task.completed')).toHaveLength(TASKS);
    expect(await cli('events list --source stripe')).toMatchObject([{ eventId: fromStripe.id }]);
  },
  async 'events show'({ cli, delivered }) {
    expect(await cli(`events show ${delivered.id}`)).toMatchObject({ payload: delivered });
  },
  async 'events types'({ cli }) {
    expect(await cli('events types --type task.completed')).toMatchObject([{ count: TASKS, hasRule: true }]);
  },
  async scaffold({ cli }) {
    expect(JSON.stringify(await cli('scaffold task.completed'))).toContain('testerId');
  },
  async backtest({ cli }) {
    expect(await cli('backtest --type task.completed')).toMatchObject({ events: TASKS, delivered: TASKS });
  },
  async report({ cli }) {
    const { events } = await cli('report');
    expect(events).toContainEqual(expect.objectContaining({ type: 'task.completed', delivered: TASKS }));
  },
  async replay({ cli, delivered }) {
    expect(await cli(`replay --id ${delivered.id} --yes`)).toMatchObject({ events: 1 });
  },
  async import({ cli, simulator }) {
    await cli('import - --as people --yes', 'userId,plan\neli,pro\n');
    await expect.poll(() => hasPerson(simulator, 'eli')).toBe(true);
  },
  async query({ cli }) {
    const sql = "SELECT count(DISTINCT eventid) AS tasks FROM events WHERE type = 'task.completed'";
    expect(await cli(['query', sql])).toEqual([{ tasks: TASKS }]);
  },
  async sync({ cli, simulator }) {
    expect((await cli('status')).syncs).toMatchObject([{ state: 'waiting', lastRunAt: null }]);
    expect(await cli('sync --full --yes')).toMatchObject([{ model: 'buckets', changed: expect.any(Number) }]);
    await expect.poll(() => hasPerson(simulator, 'bucket_task.completed')).toBe(true);
  },
  async compact({ cli }) {
    expect((await cli('compact --yes')).merged).toBeGreaterThan(1);
  },
  async inspect({ start }) {
    const { child, output } = start('inspect --no-open');
    onTestFinished(() => void child.kill());
    await expect.poll(() => output.stdout).toContain('}');
    const { origin, hash } = new URL(JSON.parse(output.stdout).url);
    const headers = { authorization: `Bearer ${hash.slice('#token='.length)}` };
    const answer = await fetch(`${origin}/api/events`, { headers });
    expect(await answer.text()).toContain('task.completed');
  },
  async doctor({ cli }) {
    const { checks } = await cli('doctor');
    expect(checks.filter(({ status }) => status !== 'ok')).toEqual([]);
  },
  async erase({ cli, simulator, delivered }) {
    expect(await cli('erase --id ada --yes')).toMatchObject({ pending: [] });
    expect(hasPerson(simulator, 'ada')).toBe(false);
    expect(await cli(`events show ${delivered.id}`)).toMatchObject({ payload: null });
  },
};
