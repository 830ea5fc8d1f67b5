import { setTimeout as sleep } from 'node:timers/promises';
import { deleteAndSuppress, identify, sendEmail, sendPush, sendSms, triggerBroadcast, unsubscribe } from 'smp-relay';
import { describe, expect, it, onTestFinished } from 'vitest';
import { json, serve } from '../../lib/local/http.js';
import { awsError } from '../../lib/local/aws/secrets-manager.js';
import { traceEvent } from '../../lib/operator/trace.js';
import { doing, task, unique } from '../support/events.js';
import { busiestSecond } from '../support/rate.js';
import { AWS_DOWN, consumerTimeout, never, startRelay } from '../support/relay.js';
import { once, useRelay } from '../support/shared-relay.js';

const address = () => `${unique('person')}@example.com`;
const email = (to: string, rest = {}) => sendEmail({ email: to }, { template: 'welcome', to, ...rest });
const isEmail = ({ path }) => path === '/v1/send/email';

describe('messages', () => {
  const relay = useRelay({ editTemplate: consumerTimeout(9) });

  it('go out on each channel, after the data of their event', async () => {
    const person = { id: 'all' };
    await relay.deliver(
      doing(
        email('all@example.com'),
        sendSms(person, { template: 2, to: '+15550100' }),
        sendPush(person, { template: 3 }),
        identify(person, {}),
      ),
    );
    expect(relay.simulator.requests.map(({ path }) => path)).toEqual([
      '/api/v2/batch',
      '/v1/send/email',
      '/v1/send/sms',
      '/v1/send/push',
    ]);
    expect(relay.simulator.messages).toHaveLength(3);
  });

  it('do not go when their data is refused', async () => {
    const to = address();
    relay.simulator.refuses = () => true;
    await relay.deliver(doing(identify({ email: to }, {}), email(to)));
    expect(relay.sentTo(to)).toEqual([]);
  });

  it('go once when two workers hold copies, and neither copy dies', async () => {
    // The first request would time out while a second worker was starting.
    await relay.consumer.warm();
    const to = address();
    const sent = doing(email(to));
    relay.simulator.interfere = once(async (_, apply) => {
      await relay.post(sent);
      await expect.poll(() => relay.last(sent)).toMatchObject({ reason: 'copy-in-progress' });
      return apply();
    });
    await relay.deliver(sent);
    expect(relay.sentTo(to)).toHaveLength(1);
    expect(await relay.deadLetters()).toEqual([]);
  });

  it.each([429, 401])('are tried again after a %i, sending only what remains', async (status) => {
    const [first, second] = [address(), address()];
    relay.simulator.interfere = once(
      () => ({ status, body: 'no' }),
      ({ body }) => body.to === second,
    );
    const sent = doing(email(first), email(second));
    await relay.deliver(sent);
    expect([relay.sentTo(first).length, relay.sentTo(second).length, relay.last(sent).state]).toEqual([
      1,
      1,
      'delivered',
    ]);
  });

  it('keep their identity through a key when the template changes', async () => {
    const [to, other] = [address(), address()];
    relay.simulator.interfere = once(
      () => json(400, {}),
      ({ body }) => body.to === other,
    );
    const sent = doing(email(to, { key: 'hello' }), email(other));
    await relay.deliver(sent);
    expect(await relay.deadLetters()).toMatchObject([{ reason: 'refused' }]);
    await relay.deliver({ ...doing(email(to, { key: 'hello', template: 'new' }), email(other)), id: sent.id });
    expect([relay.sentTo(to).length, relay.sentTo(other).length]).toEqual([1, 1]);
  });

  it.each([
    ['a timeout', (_, apply) => (apply(), never())],
    ['a reset', (_, apply) => void apply()],
    ['a 500', (_, apply) => (apply(), json(500, {}))],
    ['a crash', (_, apply) => (apply(), void relay.consumer.busy.forEach((execution) => execution.kill()))],
  ])('die unconfirmed after %s, never go again, and hold up nothing else', async (_, fault) => {
    const [to, later] = [address(), address()];
    relay.simulator.interfere = once(fault, isEmail);
    const [sent, mate] = [doing(email(to), email(later)), task()];
    await relay.deliver(sent, mate);
    await relay.deliver(sent);
    expect([relay.sentTo(to).length, relay.sentTo(later).length]).toEqual([1, 1]);
    expect(await relay.deadLetters()).toMatchObject(Array(2).fill({ id: sent.id, reason: 'send-unconfirmed' }));
    expect(relay.last(mate).state).toBe('delivered');
  });

  it('still wait after the process that met the outage has gone', async () => {
    const down = await startRelay({ settings: { delivery: { batchSize: 10, firstRetrySeconds: 60 } } });
    onTestFinished(() => down.stop());
    down.simulator.interfere = () => json(503, {});
    await down.deliver(doing(email(address())));
    await down.consumer.retire();
    const next = doing(email(address()));
    await down.post(next);
    await expect.poll(() => down.last(next)).toMatchObject({ state: 'retrying' });
    expect(down.simulator.requests).toHaveLength(1);
  });

  it.each([
    [
      'forbidden',
      'The owner … has not confirmed their address',
      () => (relay.simulator.forbids = 'The owner o@example.com has not confirmed their address'),
    ],
    ['wrong-region', 'customerio.region', () => (relay.simulator.region = 'eu')],
  ])('wait as %s with the cause in their trace, and then go once', async (reason, words, breakIt) => {
    const to = address();
    const sent = doing(email(to));
    breakIt();
    await relay.post(sent);
    await expect.poll(() => relay.last(sent)).toMatchObject({ state: 'retrying', reason });
    Object.assign(relay.simulator, { forbids: undefined, region: 'us' });
    await relay.drained();
    expect((await traceEvent(relay.stores, sent.id)).detail).toContain(words);
    expect([relay.sentTo(to).length, relay.metric('CredentialFailures') > 0]).toEqual([1, true]);
  });

  it('reach a person who has unsubscribed, unless they say otherwise', async () => {
    const to = address();
    // Customer.io is slow to apply the opt-out, so the messages must wait for it.
    relay.simulator.applyDelayMs = () => 500;
    await relay.deliver(
      doing(unsubscribe({ email: to }), email(to), email(to, { key: 'polite', sendToUnsubscribed: false })),
    );
    expect(relay.sentTo(to).map(({ reaches }) => reaches)).toEqual([true, false]);
  });

  it('leave erased people out of cc and bcc, and still go to the others', async () => {
    const [to, gone, stays] = [address(), address(), address()];
    await relay.deliver(doing(deleteAndSuppress({ email: gone })));
    await relay.deliver(doing(email(to, { cc: `"Gone, G" <${gone.toUpperCase()}>, ${stays}`, bcc: [gone] })));
    expect(relay.sentTo(to).map(({ body }) => [body.cc, body.bcc])).toEqual([[stays, undefined]]);
  });

  it('wait untried during an outage, so that it costs few', async () => {
    relay.simulator.interfere = once(() => json(503, {}));
    const events = Array.from({ length: 10 }, () => doing(email(address())));
    await relay.deliver(...events);
    expect(events.filter((sent) => relay.outcomes(sent.id)[0].state === 'retrying')).toHaveLength(9);
    expect(await relay.deadLetters()).toHaveLength(1);
  });

  it.each([
    ['the SDK repeats', AWS_DOWN, ['delivered']],
    ['the SDK gives up on', awsError(400, 'Failure', 'no'), ['retrying', 'delivered']],
  ])('go once after an idempotency record that was stored, but which %s', async (_, answer, states) => {
    const to = address();
    const isRecordWrite = ({ operation, input }) => operation === 'UpdateItem' && input.Key.key.S.startsWith('claim#');
    relay.awsEndpoint.intercept = once(async (_call, forward) => (await forward(), answer), isRecordWrite);
    const sent = doing(email(to));
    await relay.deliver(sent);
    expect(relay.outcomes(sent.id).map(({ state }) => state)).toEqual(states);
    expect(relay.sentTo(to)).toHaveLength(1);
  });

  it('let a broadcast wait for its turn without delaying anything else', async () => {
    const events = [
      doing(triggerBroadcast(1, { audience: { segment: 4 } })),
      doing(triggerBroadcast(2, { audience: 'default' })),
      doing(email(address())),
    ];
    await relay.deliver(...events);
    expect(events.map((sent) => relay.outcomes(sent.id)[0].reason)).toEqual([undefined, 'broadcast-turn', undefined]);
    expect(relay.simulator.requests.map(({ path }) => path)).toEqual([
      '/v1/campaigns/1/triggers',
      '/v1/send/email',
      '/v1/campaigns/2/triggers',
    ]);
    expect(relay.last(events[1]).state).toBe('delivered');
  });
});

it('deletes the idempotency record when the connection is refused', async () => {
  const closed = await serve(() => undefined);
  await closed.close();
  const relay = await startRelay({ customerio: closed.origin });
  onTestFinished(() => relay.stop());
  const sent = doing(email(address()));
  await relay.post(sent);
  await expect.poll(() => relay.outcomes(sent.id).length).toBeGreaterThan(1);
  expect(relay.last(sent)).toMatchObject({
    state: 'retrying',
    detail: 'could not connect to Customer.io (ECONNREFUSED)',
  });
});

it(
  'sends two batches of 500 emails under the cap, handing back what does not fit in the time',
  { timeout: 120_000 },
  async () => {
    const relay = await startRelay({
      settings: { delivery: { firstRetrySeconds: 1 } },
      editTemplate: consumerTimeout(20),
    });
    onTestFinished(() => relay.stop());
    await relay.poller.stop();
    await relay.fill(Array.from({ length: 1000 }, () => doing(email(address()))));
    relay.simulator.interfere = async (_, apply) => (await sleep(20), apply());
    relay.poller.start();
    await relay.drained(100_000);

    const { messages, requests } = relay.simulator;
    expect([messages.length, new Set(messages.map(({ body }) => body.to)).size]).toEqual([1000, 1000]);
    expect(busiestSecond(requests.map(({ at }) => at))).toBeLessThanOrEqual(80);
    expect(relay.logs().some(({ reason }) => reason === 'out-of-time')).toBe(true);
    expect(relay.lines.filter((line) => line.includes('timed out after'))).toEqual([]);
    expect(await relay.deadLetters()).toEqual([]);
  },
);
