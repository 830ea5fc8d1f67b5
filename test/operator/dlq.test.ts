import { setTimeout as sleep } from 'node:timers/promises';
import { sendEmail } from 'smp-relay';
import { expect, it } from 'vitest';
import { json } from '../../lib/local/http.js';
import { encodeEnvelope } from '../../lib/store/queue/envelope.js';
import { at, doing, event, task } from '../support/events.js';
import { AWS_DOWN } from '../support/relay.js';
import { once, useRelay } from '../support/shared-relay.js';
import { aCall } from '../support/tracking.js';

const relay = useRelay();
const dlq = async (...args: string[]) => (await relay.cli(['dlq', ...args, '--json'])).json();
const dlqDepth = () => relay.depth(relay.outputs.DlqUrl);

it('lists each event once, those that SQS moved too, and hides nothing from the next look', async () => {
  const [thrown, invalid, moved] = [event('throws', { note: '\u001b[2J' }), event('task.completed'), task()];
  await relay.deliver(thrown, invalid);
  await relay.deliver(thrown);
  await relay.fill([moved], relay.outputs.DlqUrl);

  const listed = await dlq('list');
  expect(listed).toMatchObject([
    { eventId: invalid.id, type: 'task.completed', reason: 'schema' },
    { eventId: thrown.id, reason: 'rule-failed', detail: expect.stringContaining('no good'), copies: 2 },
    { eventId: moved.id, reason: 'redrive' },
  ]);
  const ids = async (...filters) => (await dlq('list', ...filters)).map(({ eventId }) => eventId);
  expect(await ids('--type', 'task.*', '--reason', 'schema', '--since', '1h')).toEqual([invalid.id]);
  expect(await ids('--id', moved.id, '--until', '1h')).toEqual([]);
  expect((await relay.cli(['dlq', 'list'])).stdout).toMatch(/^schema: 1 event\. Fix the rule/);
  expect(await dlq('show', thrown.id)).toMatchObject({ payload: thrown, body: JSON.stringify(thrown) });
  expect((await relay.cli(['dlq', 'show', thrown.id])).stdout).not.toContain('\u001b');
  expect((await relay.cli(['dlq', 'show', 'nothing'])).code).toBe(1);
});

it('drops only what is selected, and only when told yes', async () => {
  const [dropped, kept] = [event('throws'), event('throws')];
  await relay.deliver(dropped, kept);
  expect(await relay.cli(['dlq', 'drop'])).toMatchObject({ code: 1, stderr: expect.stringContaining('pass --yes') });
  expect(await dlq('drop', '--dry-run')).toMatchObject({ dropped: 2 });
  expect(await dlq('drop', dropped.id, '--yes')).toMatchObject({ dropped: 1 });
  expect(await relay.deadLetters()).toMatchObject([{ id: kept.id }]);
});

it.each(['dlq drop', 'dlq replay', 'replay'])('%s names a mistyped id among good ones', async (command) => {
  const dead = event('throws');
  await relay.deliver(dead);
  expect(await relay.cli([...command.split(' '), '--id', dead.id, '--id', 'evt_typo', '--yes'])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('1 event'),
    stderr: expect.stringMatching(/No event in the \w+ matches evt_typo\./),
  });
  await relay.drained();
});

it('refuses a mistyped source', async () => {
  expect(await relay.cli(['dlq', 'list', '--source', 'smpp'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('no source smpp'),
  });
});

it("does not drop or resend another source's event that has the same id", async () => {
  const dead = event('throws');
  await relay.deliver(dead);
  const body = Buffer.from(JSON.stringify(aCall('track', { messageId: dead.id, userId: 'ana', event: 'Paid' })));
  const MessageBody = encodeEnvelope({ source: 'server', receivedAt: new Date(), body });
  await relay.emulators.sqs('SendMessage', { QueueUrl: relay.outputs.DlqUrl, MessageBody });

  const stderr = expect.stringContaining(`from server and smp have the id ${dead.id}; choose one with --source`);
  for (const change of [['drop'], ['replay', '--resend-unconfirmed']])
    expect(await relay.cli(['dlq', ...change, dead.id, '--yes'])).toMatchObject({ code: 1, stderr });
  expect(await relay.cli(['dlq', 'show', dead.id])).toMatchObject({ code: 0, stderr });
  expect(await dlq('show', dead.id, '--source', 'server')).toMatchObject({ source: 'server' });
  expect(await dlq('drop', dead.id, '--source', 'server', '--yes')).toMatchObject({ dropped: 1 });
  expect(await dlq('list')).toMatchObject([{ eventId: dead.id, source: 'smp' }]);
});

it('replays with a fresh retry clock, warns of old events, and ends though some come straight back', async () => {
  const [old, hopeless] = [at(80 * 3600, task()), event('throws')];
  relay.simulator.interfere = () => json(503, {});
  relay.poller.editRecord = (record) => (record.attributes.SentTimestamp = String(Date.now() - 73 * 3_600_000));
  await relay.deliver(old, hopeless);
  expect((await relay.deadLetters()).map(({ reason }) => reason).sort()).toEqual(['expired', 'rule-failed']);

  relay.poller.editRecord = undefined;
  relay.simulator.interfere = once(() => json(503, {}));
  const result = await relay.cli(['dlq', 'replay', '--yes', '--json']);
  expect([result.json().replayed, result.stderr]).toEqual([
    2,
    expect.stringContaining('1 event happened over 72 hours ago'),
  ]);
  await relay.drained();
  expect(relay.outcomes(old.id).map(({ state }) => state)).toEqual(['dead', 'retrying', 'delivered']);
  expect(relay.outcomes(hopeless.id)).toHaveLength(2);
});

it('deletes nothing that the queue has not taken', async () => {
  await relay.deliver(event('throws'));
  relay.awsEndpoint.intercept = (call, forward) => (call.operation === 'SendMessageBatch' ? AWS_DOWN : forward());
  expect((await relay.cli(['dlq', 'replay', '--yes'])).code).toBe(1);
  expect(await dlq('list')).toHaveLength(1);
});

it('sends an unconfirmed message again only under its flag, once, and no other with it', async () => {
  const email = (to) => sendEmail({ id: 1 }, { template: 1, to });
  relay.simulator.interfere = once(
    (_, apply) => void apply(),
    ({ body }) => body.to === 'unsure@example.com',
  );
  const sent = doing(email('sure@example.com'), email('unsure@example.com'));
  await relay.deliver(sent);
  await relay.deliver(sent);
  expect(await dlq('replay', '--yes')).toMatchObject({ replayed: 0, leftUnconfirmed: 1 });

  const dead = (await relay.deadLetters()).map(({ message }) => message);
  const queued = [];
  relay.poller.editRecord = ({ body }) => queued.push(body);
  await dlq('replay', '--resend-unconfirmed', '--yes');
  await relay.drained();
  expect([
    relay.sentTo('sure@example.com').length,
    relay.sentTo('unsure@example.com').length,
    await dlqDepth(),
  ]).toEqual([1, 2, 0]);
  expect(new Set(queued)).toEqual(new Set(dead));
});

it('loses nothing when a large replay is interrupted, and finishes on the next run', async () => {
  await relay.poller.stop();
  await relay.fill(
    Array.from({ length: 3000 }, () => event('other')),
    relay.outputs.DlqUrl,
  );
  relay.awsEndpoint.intercept = (_, forward) => sleep(30).then(() => forward());
  const { child, done } = relay.startCli(['dlq', 'replay', '--yes']);
  await expect.poll(() => relay.depth()).toBeGreaterThan(100);
  child.kill('SIGINT');
  expect(await done).toMatchObject({ code: 1, stderr: expect.stringContaining('Interrupted') });

  const moved = await relay.depth();
  expect(moved).toBeLessThan(3000);
  relay.awsEndpoint.intercept = undefined;
  expect(await dlq('replay', '--yes')).toMatchObject({ replayed: 3000 - moved });
  expect([await relay.depth(), await dlqDepth()]).toEqual([3000, 0]);
  await relay.emulators.sqs('PurgeQueue', { QueueUrl: relay.outputs.QueueUrl });
});
