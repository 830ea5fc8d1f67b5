import { identify, track, upsertObject } from 'smp-relay';
import { describe, expect, it, onTestFinished } from 'vitest';
import { json } from '../../lib/local/http.js';
import { encodeCredentials } from '../../lib/store/secrets/formats.js';
import { doing, event, task } from '../support/events.js';
import { AWS_DOWN, consumerTimeout, never, QUICK, resourcesOf, SECRETS, startRelay } from '../support/relay.js';
import { once, useRelay } from '../support/shared-relay.js';

describe('every event ends in one visible state', () => {
  const relay = useRelay({ editTemplate: consumerTimeout(18) });
  const states = (sent) => relay.outcomes(sent.id).map(({ state, reason }) => (reason ? `${state} ${reason}` : state));

  it('delivers the events of a batch in one request', async () => {
    const events = [task(), task(), task()];
    await relay.deliver(...events);
    expect(events.map(states)).toEqual([['delivered'], ['delivered'], ['delivered']]);
    expect(relay.simulator.requests.map(({ body }) => body.batch.length)).toEqual([6]);
    expect(relay.metric('Delivered')).toBe(3);
  });

  it('ignores what no rule wants, and says why', async () => {
    const events = [event('other'), doing(), event('webhook.test'), event('webhook.delivery_failed')];
    await relay.deliver(...events);
    expect(events.flatMap(states)).toEqual([
      'ignored no-rule',
      'ignored no-action',
      'ignored webhook-test',
      'ignored smp-delivery-failed',
    ]);
    expect([relay.metric('Ignored'), relay.metric('SmpDeliveryFailures')]).toEqual([4, 1]);
  });

  it.each([
    ['408', () => json(408, {}), 'customerio-unavailable'],
    ['429', () => json(429, {}), 'rate-limited'],
    ['500', () => json(500, {}), 'customerio-unavailable'],
    ['a 404', () => json(404, {}), 'customerio-unavailable'],
    ['an HTML 502', () => ({ status: 502, body: '<html>' }), 'customerio-unavailable'],
    ['a text 401', () => ({ status: 401, body: 'Unauthorized' }), 'credentials'],
    ['an unreadable 200', () => ({ status: 200, body: '<html>' }), 'customerio-unavailable'],
    ['a timeout', never, 'customerio-unavailable'],
    ['a reset after it was applied', (_, apply) => void apply(), 'customerio-unavailable'],
  ])('retries after %s, and records the event once', async (_, fault, reason) => {
    relay.simulator.interfere = once(fault);
    const sent = task();
    await relay.deliver(sent);
    expect(states(sent)).toEqual([`retrying ${reason}`, 'delivered']);
    expect(relay.activityOf(sent.data.testerId)).toHaveLength(1);
  });

  it('backs off as long as Retry-After says, and holds new events back too', async () => {
    const waits = [];
    relay.awsEndpoint.intercept = (call, forward) => {
      if (call.operation === 'ChangeMessageVisibilityBatch') waits.push(call.input.Entries[0].VisibilityTimeout);
      return forward();
    };
    relay.simulator.interfere = once(() => json(429, {}, { 'retry-after': '4' }));
    const [first, second] = [task(), task()];
    await relay.post(first);
    await expect.poll(() => waits).toEqual([4]);
    await relay.deliver(second);
    const [refused, next] = relay.simulator.requests;
    expect(next.at - refused.at).toBeGreaterThanOrEqual(3990);
    expect(states(second)).toEqual(['retrying rate-limited', 'delivered']);
  });

  it('loses nothing to a change of key, to the single kind of key', async () => {
    relay.simulator.credentials = { apiKey: 'new-key' };
    const sent = task();
    await relay.post(sent);
    await expect.poll(() => relay.metric('CredentialFailures')).toBeGreaterThan(0);
    relay.emulators.secrets.set(relay.outputs.CustomerioSecretArn, encodeCredentials({ apiKey: 'new-key' }));
    await relay.drained();
    expect(states(sent).at(-1)).toBe('delivered');
    expect(relay.simulator.requests.at(-1).authorization).toBe('Bearer new-key');
  });

  const deep = `{"id":"deep","type":"do","data":${'['.repeat(20_000)}${']'.repeat(20_000)}}`;
  it.each([
    ['not-an-event', '[1, 2]'],
    ['not-an-event', deep],
    ['schema', event('task.completed', { testerId: 1 })],
    ['rule-failed', event('throws')],
    ['rule-failed', event('throws.in-schema')],
    ['rule-timeout', event('hangs')],
    ['rule-timeout', event('loops')],
    ['invalid-action', doing(track({ id: '' }, 'x'))],
    ['over-limit', doing(track({ id: 'kept-back' }, 'first'), identify({ id: 'kept-back' }, { bio: 'é'.repeat(501) }))],
  ])('sends an event to the DLQ whole as %s, and delivers its batch-mates', async (reason, poison) => {
    const mates = [task(), task()];
    await relay.deliver(mates[0], poison, mates[1]);
    expect(await relay.deadLetters()).toMatchObject([
      { reason, text: typeof poison === 'string' ? poison : JSON.stringify(poison) },
    ]);
    expect(mates.map(states)).toEqual([['delivered'], ['delivered']]);
    expect(relay.activityOf('kept-back')).toEqual([]);
  });

  it('delivers the rest of a batch when one item is refused in a 207', async () => {
    relay.simulator.refuses = (operation) => operation.type === 'object';
    const events = [task(), doing(upsertObject({ type: 9, id: 'x' }, { a: 1 })), task()];
    await relay.deliver(...events);
    expect(events.flatMap(states)).toEqual(['delivered', 'dead refused', 'delivered']);
    expect(relay.simulator.requests).toHaveLength(1);
  });

  it('halves a batch that is refused with a 400 until it finds the culprit', async () => {
    relay.simulator.interfere = (request, apply) =>
      JSON.stringify(request.body).includes('culprit') ? json(400, {}) : apply();
    const events = [task(), task(), task(), doing(track({ id: 'culprit' }, 'x')), task()];
    await relay.deliver(...events);
    expect(events.flatMap(states)).toEqual(['delivered', 'delivered', 'delivered', 'dead refused', 'delivered']);
  });

  it('splits a batch by bytes, and hands the rest back untried after a failure', async () => {
    relay.simulator.interfere = once(() => json(503, {}));
    const big = (id) => doing(...Array.from({ length: 10 }, () => track({ id }, 'big', { text: 'x'.repeat(30_000) })));
    const events = ['big1', 'big2', 'big3', 'big4'].map(big);
    await relay.poller.stop();
    for (const sent of events) await relay.post(sent);
    relay.poller.start();
    await expect.poll(() => events.flatMap(states).length).toBeGreaterThanOrEqual(4);
    expect(events.map((sent) => states(sent)[0])).toEqual(Array(4).fill('retrying customerio-unavailable'));
    await relay.drained();
    expect(relay.activityOf('big4')).toHaveLength(10);
  });

  it('keeps a dead event on the queue until the DLQ has it', async () => {
    let failing = true;
    relay.awsEndpoint.intercept = (call, forward) =>
      failing && call.operation === 'SendMessageBatch' ? AWS_DOWN : forward();
    const sent = event('throws');
    await relay.post(sent);
    await expect.poll(() => states(sent)[0]).toBe('retrying aws-unavailable');
    failing = false;
    await relay.drained();
    expect(await relay.deadLetters()).toMatchObject([{ id: sent.id, reason: 'rule-failed' }]);
  });

  it('dead-letters a message that the relay did not write', async () => {
    await relay.emulators.sqs('SendMessage', { QueueUrl: relay.outputs.QueueUrl, MessageBody: '{"version":99}' });
    await relay.drained();
    expect(await relay.deadLetters()).toMatchObject([{ message: '{"version":99}', reason: 'not-an-event' }]);
  });

  it('keeps payloads, addresses and secrets out of the logs and the ledger, also inside errors', async () => {
    relay.simulator.refuses = () => true;
    const data = { email: 'private@example.com', testerId: 'private-id', 'private@example.com': 1 };
    await relay.deliver(
      event('throws', data),
      event('task.completed', data),
      '{"private-id',
      event('private@example.com'),
    );
    const everything = JSON.stringify([relay.lines, await relay.ledgerItems()]);
    expect(everything).toContain('rule-failed');
    for (const word of ['private', SECRETS.smp, 'new-key']) expect(everything).not.toContain(word);
    expect((await relay.deadLetters()).find(({ reason }) => reason === 'rule-failed').verdict).toContain('no good');
  });
});

describe('in the EU, with no credentials yet', () => {
  const relay = useRelay({ settings: { ...QUICK, customerio: { region: 'eu' } }, secrets: { smp: SECRETS.smp } });

  it('holds events until there are some', async () => {
    const sent = task();
    await relay.post(sent);
    await expect.poll(() => relay.last(sent)).toMatchObject({ state: 'retrying', reason: 'credentials' });
    relay.simulator.credentials = SECRETS.customerio;
    relay.emulators.secrets.set(relay.outputs.CustomerioSecretArn, encodeCredentials(SECRETS.customerio));
    await relay.drained();
    expect(relay.last(sent).state).toBe('delivered');
  });
});

it('delivers the batch-mates of an event that crashes the process, which SQS then moves to the DLQ', async () => {
  const relay = await startRelay({
    settings: { delivery: { batchSize: 10 } },
    editTemplate(template) {
      const { properties } = resourcesOf(template, 'AWS::SQS::Queue').find((queue) => queue.properties.RedrivePolicy);
      properties.VisibilityTimeout = 1;
      properties.RedrivePolicy.maxReceiveCount = 20;
      // With a visibility this short, a second worker would take the batch while the first was starting.
      resourcesOf(template, 'AWS::Lambda::EventSourceMapping')[0].properties.ScalingConfig.MaximumConcurrency = 1;
    },
  });
  onTestFinished(() => relay.stop());
  relay.awsEndpoint.intercept = ({ operation, input }, forward) =>
    forward(
      operation === 'ChangeMessageVisibilityBatch'
        ? { ...input, Entries: input.Entries.map((entry) => ({ ...entry, VisibilityTimeout: 3 })) }
        : undefined,
    );
  const sqs = (operation, input) => relay.emulators.sqs(operation, { QueueUrl: relay.outputs.QueueUrl, ...input });
  const [poison, mate] = [event('crashes'), task()];
  await relay.poller.stop();
  await relay.fill([poison, mate]);
  relay.poller.start();
  await expect.poll(() => relay.last(mate)?.state, { timeout: 50_000 }).toBe('delivered');
  // Each further receive would cost another process.
  const { Attributes } = await sqs('GetQueueAttributes', { AttributeNames: ['RedrivePolicy'] });
  const RedrivePolicy = JSON.stringify({ ...JSON.parse(Attributes.RedrivePolicy), maxReceiveCount: 1 });
  await sqs('SetQueueAttributes', { Attributes: { RedrivePolicy } });
  await relay.drained();
  expect(relay.activityOf(mate.data.testerId)).toHaveLength(1);
  expect(await relay.deadLetters()).toMatchObject([{ id: poison.id, reason: undefined }]);
});

it("logs an uncaught error's kind and place with a timestamp, and not its text", async () => {
  const relay = await startRelay();
  onTestFinished(() => relay.stop());
  await relay.deliver(task());
  await relay.post(event('crashes.later', { email: 'private@example.com' }));
  await expect
    .poll(() => relay.logs().at(-1))
    .toMatchObject({
      level: 'ERROR',
      message: 'crashed',
      errorType: 'SyntaxError',
      at: expect.stringContaining('index.mjs:'),
    });
  expect(relay.lines.join()).not.toContain('private');
  expect(relay.logs().filter(({ timestamp }) => !Date.parse(timestamp))).toEqual([]);
});
