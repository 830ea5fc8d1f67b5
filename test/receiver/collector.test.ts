import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { gzipSync } from 'node:zlib';
import { Analytics as CustomerioSdk } from '@customerio/cdp-analytics-node';
import RudderSdk from '@rudderstack/rudder-sdk-node';
import { Analytics as SegmentSdk } from '@segment/analytics-node';
import { publish, track } from 'smp-relay';
import { describe, expect, it, onTestFinished } from 'vitest';
import { call } from '../../lib/local/http.js';
import { awsError } from '../../lib/local/aws/secrets-manager.js';
import { arnOf } from '../../lib/local/deployment/template.js';
import { putAsVersion1 } from '../support/archive.js';
import { runCommand } from '../support/command.js';
import { doing, unique } from '../support/events.js';
import { tempFile } from '../support/files.js';
import { SECRETS } from '../support/relay.js';
import { once, useRelay } from '../support/shared-relay.js';
import { archivedCall } from '../support/sql.js';
import { aCall, BROWSER_KEY, callDoing, deliverCalls, postCalls, trackingSettings } from '../support/tracking.js';

const relay = useRelay({ settings: trackingSettings() });
const paid = (userId = unique('user'), fields = {}) => aCall('track', { event: 'Order Paid', userId, ...fields });
const post = (body, options?, key = SECRETS.tracking) => postCalls(relay, key, body, options);

const SDKS = {
  Segment: (host) => new SegmentSdk({ writeKey: SECRETS.tracking, host }),
  'Customer.io': (host) => new CustomerioSdk({ writeKey: SECRETS.tracking, host }),
  RudderStack: (dataPlaneUrl) => new RudderSdk(SECRETS.tracking, { dataPlaneUrl, logLevel: 'off' }),
};

/** The hosts that this process sends a request to, by either of Node's clients, until the test ends. */
function watchHosts() {
  const hosts = new Set<string>();
  const note = ({ request }) => hosts.add(request.origin ? new URL(request.origin).host : request.getHeader('host'));
  for (const name of ['http.client.request.start', 'undici:request:create']) {
    subscribe(name, note);
    onTestFinished(() => void unsubscribe(name, note));
  }
  return hosts;
}

it.each(Object.keys(SDKS))("takes the calls of %s's SDK, and records once what it repeats", async (name) => {
  const [userId, anonymousId, groupId] = ['user', 'device', 'team'].map(unique);
  // SQS takes the first request's calls, but the collector does not learn so, and answers 503.
  const failure = awsError(400, 'Lost', 'lost');
  relay.awsEndpoint.intercept = once(
    (_call, forward) => forward().then(() => failure),
    ({ operation }) => operation === 'SendMessageBatch',
  );
  const hosts = watchHosts();
  const sdk = SDKS[name](relay.outputs.TrackingUrl);
  sdk.page({ anonymousId, name: 'Pricing' });
  sdk.identify({ userId, anonymousId, traits: { plan: 'free', password: 'hunter2' } });
  sdk.identify({ userId, traits: { plan: 'pro' } });
  sdk.track({ userId, event: 'Order Paid', properties: { total: 12 } });
  sdk.group({ userId, groupId, traits: { seats: 3 } });
  await (sdk.closeAndFlush?.() ?? sdk.flush());
  await expect.poll(() => relay.logs().filter(({ message }) => message === 'event').length).toBeGreaterThan(5);
  await expect
    .poll(() =>
      relay
        .activityOf(userId)
        .map(({ name }) => name)
        .sort(),
    )
    .toEqual(['Order Paid', 'Pricing']);
  await relay.drained();

  // The emulated AWS runs in this process too.
  hosts.delete(new URL(relay.awsOrigin).host);
  expect([...hosts]).toEqual([new URL(relay.outputs.TrackingUrl).host]);
  const { workspace } = relay.simulator;
  expect(relay.activityOf(userId)).toHaveLength(2);
  expect(workspace.people.get(`id:${userId}`).attributes).toMatchObject({ plan: 'pro' });
  expect(JSON.stringify(relay.simulator.requests)).toContain(groupId);
  expect(JSON.stringify([await relay.archived(), relay.simulator.requests, relay.lines])).not.toMatch(
    /hunter2|server-write-key/,
  );
  expect(relay.metric('CollectorFailures')).toBe(1);
});

it('refuses clearly what it will not take, and stores none of it', async () => {
  const many = (length) => Array.from({ length }, () => paid());
  const huge = JSON.stringify({ batch: [paid('u', { properties: { text: 'x'.repeat(5_000_000) } })] });
  const from = (origin) => ({ headers: { origin } });
  const answers = [
    [await post(Buffer.from(huge.slice(0, 1_000_001)), {}, BROWSER_KEY), 413, 'over 1 MB'],
    [await post(gzipSync(huge)), 413, 'over 5 MB'],
    [await post(gzipSync(huge.slice(0, 1_000_001)), {}, BROWSER_KEY), 413, 'over 1 MB'],
    [await post(many(2501)), 413, '2,500 calls'],
    [await post(many(2501), {}, BROWSER_KEY), 413, '2,500 calls'],
    [await post({ batch: many(100), context: { text: 'x'.repeat(20_000) } }, {}, BROWSER_KEY), 413, 'context'],
    [await post(Buffer.from('{')), 400, 'not a JSON object'],
    [await post({ batch: 1 }), 400, '"batch"'],
    [await post(many(1), { path: '/v1/track' }), 400, '/v1/batch'],
    [await post(many(1), {}, 'guess'), 401, 'write key'],
    [await post(many(1), from('https://app.example.com')), 401, "never the server's"],
    [await post(many(1), from('https://other.example.com'), BROWSER_KEY), 403, 'origins'],
    [await post(many(1), { path: '/v1/other' }), 404, '/v1/batch'],
  ];
  for (const [{ status, json }, expected, words] of answers)
    expect([status, json]).toEqual([
      expected,
      { success: false, error: json.message, code: String(expected), message: expect.stringContaining(words) },
    ]);
  expect(answers.find(([, status]) => status === 403)[0].headers['access-control-allow-origin']).toBeUndefined();
  expect([await relay.depth(), relay.logs().filter((log) => log._aws || log.message === 'event')]).toEqual([0, []]);
});

it("gives an SDK its settings for either key, but never the server's to a page", async () => {
  const get = (key, headers = {}) =>
    call(`${relay.outputs.TrackingUrl}/v1/projects/${key}/settings`, 'GET', headers, '');
  const page = { origin: 'https://app.example.com' };
  const replies = [get(SECRETS.tracking), get(BROWSER_KEY, page), get(SECRETS.tracking, page), get('guess')];
  expect((await Promise.all(replies)).map(({ status }) => status)).toEqual([200, 200, 401, 401]);
  expect(relay.lines.join()).not.toContain(SECRETS.tracking);
});

it('links nobody through the all-zero UUID, and still erases what an earlier release stored under it', async () => {
  const zero = '00000000-0000-0000-0000-000000000000';
  const [link, nobody] = [aCall('identify', { userId: 'zed', anonymousId: zero, traits: { a: 1 } }), paid(zero)];
  expect(await deliverCalls(relay, 'server', link, nobody)).toMatchObject([{ state: 'delivered' }, { state: 'dead' }]);
  expect(relay.simulator.workspace.people.get('id:zed').attributes).toEqual({ a: 1 });
  await putAsVersion1(relay, archivedCall('server', paid(zero), Date.now()));
  expect((await relay.cli(['erase', '--id', zero, '--yes', '--json'])).json()).toMatchObject({
    removed: { archive: 2, dlq: 1 },
    requested: [{ value: zero, state: 'delivered' }],
  });
  expect(await deliverCalls(relay, 'server', paid(zero))).toMatchObject([{ reason: 'suppressed' }]);
});

it("kills a server's bad calls with their reasons, and delivers their batch-mates", async () => {
  const deep = JSON.parse('['.repeat(100) + ']'.repeat(100));
  const batch = [
    paid('mate'),
    aCall('track', { userId: 'u' }),
    aCall('dance'),
    paid('u', { properties: { deep } }),
    paid('u', { context: { text: 'x'.repeat(800_000) } }),
    null,
  ];
  const outcomes = await deliverCalls(relay, 'server', ...batch);
  expect(outcomes.slice(0, 5).map(({ state, detail }) => detail ?? state)).toEqual([
    'delivered',
    'a track call has no "event"',
    expect.stringContaining('"type" is none of'),
    expect.stringContaining('nests too deep'),
    expect.stringContaining('over 700,000 bytes'),
  ]);
  expect(await relay.deadLetters()).toHaveLength(5);
});

it('takes a single call with its key in the body, and counts two that have neither an id nor a time', async () => {
  const body = { writeKey: SECRETS.tracking, userId: 'twice', event: 'Ping' };
  for (const path of ['/v1/track', '/v1/t']) await post(body, { path, headers: { authorization: '' } });
  await relay.drained();
  expect(relay.activityOf('twice')).toHaveLength(2);
});

it('erases a person with their anonymous past, and spares whoever shares their device', async () => {
  const anonymousId = unique('device');
  const [past, hers, his] = [undefined, 'erased', 'flatmate'].map((userId) =>
    aCall('track', { event: 'Seen', userId, anonymousId }),
  );
  await deliverCalls(relay, 'browser', past, hers, his);
  expect((await relay.cli(['erase', '--id', 'erased', '--yes', '--json'])).json()).toMatchObject({
    removed: { archive: 2 },
    requested: [{ value: 'erased' }],
  });
  const left = (await relay.archived()).filter(({ payload }) => payload.includes(anonymousId));
  expect(left).toMatchObject([{ eventId: his.messageId }]);
  const later = await deliverCalls(
    relay,
    'browser',
    ...[past, his].map((sent) => ({ ...sent, messageId: unique('call') })),
  );
  expect(later).toMatchObject([{ reason: 'suppressed' }, { state: 'delivered' }]);
  await deliverCalls(relay, 'server', aCall('identify', { userId: 'flatmate', anonymousId, traits: { plan: 'pro' } }));
  expect(relay.simulator.workspace.people.get('id:flatmate').attributes).toEqual({ plan: 'pro' });
});

it("erases the address too when it is a person's user id, since Segment's mapping names them by it", async () => {
  const userId = 'ana@example.com';
  await deliverCalls(relay, 'server', paid(userId));
  const { requested } = (await relay.cli(['erase', '--id', userId, '--yes', '--json'])).json();
  expect(requested.map(({ kind, value }) => `${kind} ${value}`)).toEqual([`id ${userId}`, `email ${userId}`]);
});

it('is known to the commands', async () => {
  const json = async (...args) => (await relay.cli([...args, '--json'])).json();
  const sent = {
    type: 'track',
    event: 'Plan Chosen',
    userId: 'cmd',
    properties: { seats: 2, url: 'https://a.example/?token=1' },
  };
  const file = tempFile('call.json', JSON.stringify(sent));
  const previewed = await runCommand(['preview', file, '--browser', '--json'], { cwd: relay.folder });
  expect(previewed.json()).toMatchObject({
    type: 'browser.track.Plan Chosen',
    requests: [{ body: { batch: [{ attributes: { url: 'https://a.example/' } }] } }],
  });
  const { eventId } = await json('send', file);
  await deliverCalls(relay, 'server', aCall('track', { event: 'User Deleted', userId: 'cmd' }));
  await deliverCalls(
    relay,
    'browser',
    aCall('track', { event: 'Planned', userId: 'cmd', properties: { seats: 'two' } }),
  );

  const [trace, { rule }, types, tested, checks] = await Promise.all([
    json('trace', eventId),
    json('scaffold', 'server.track.Plan Chosen'),
    json('events', 'types', '--type', 'browser.track.Planned'),
    json('backtest', '--person', 'cmd'),
    json('doctor'),
  ]);
  expect(trace).toMatchObject({ source: 'server', state: 'delivered' });
  expect(rule).toMatch(
    /TrackingCall\.extend\(\{\s+properties: z\.looseObject\(\{\s+seats: z\.number\(\)[^]*=> forward\(data\)/,
  );
  expect(types).toMatchObject([{ hasRule: true, reasons: { schema: 1 } }]);
  expect(Object.keys(types[0].faults)).toEqual([expect.stringContaining('refuses data.properties.seats')]);
  expect(tested).toMatchObject({ delivered: 2, ignored: 1, dead: 0, changed: 0 });
  expect(tested.warnings).toMatchObject([{ type: 'server.track.User Deleted', count: 1 }]);
  expect(JSON.stringify(checks)).toContain('accepts the server key');
});

describe('publish', () => {
  /** Subscribes a new queue to the topic, and gives the function that empties it. */
  async function subscriber(filter: object) {
    const name = unique('subscriber');
    const { QueueUrl } = await relay.emulators.sqs('CreateQueue', { QueueName: name });
    const attributes = Object.entries({ RawMessageDelivery: 'true', FilterPolicy: JSON.stringify(filter) });
    const form = new URLSearchParams({
      Action: 'Subscribe',
      TopicArn: relay.outputs.EventsTopicArn,
      Protocol: 'sqs',
      Endpoint: arnOf('sqs', name),
    });
    attributes.forEach(
      ([key, value], index) => (
        form.set(`Attributes.entry.${index + 1}.key`, key),
        form.set(`Attributes.entry.${index + 1}.value`, value)
      ),
    );
    await call(
      relay.emulators.origin,
      'POST',
      { 'content-type': 'application/x-www-form-urlencoded' },
      form.toString(),
    );
    return async () => {
      const { Messages = [] } = await relay.emulators.sqs('ReceiveMessage', {
        QueueUrl,
        MaxNumberOfMessages: 10,
        VisibilityTimeout: 600,
      });
      return Messages.map(({ Body }) => JSON.parse(Body));
    };
  }

  it('reaches the subscribers whose filters match, scrubbed, and again under the same id only if asked', async () => {
    const [orders, fromBrowsers] = [
      await subscriber({ name: ['order'], type: ['do'] }),
      await subscriber({ source: ['browser'] }),
    ];
    const sent = doing(publish('order', { note: '🎉', password: 'hunter2' }), publish('other'));
    await relay.deliver(sent, sent);
    await deliverCalls(relay, 'browser', callDoing(publish('order', { total: 1 })));
    const first = await orders();
    expect(first).toEqual([
      { id: expect.any(String), eventId: sent.id, name: 'order', createdAt: sent.createdAt, data: { note: '🎉' } },
    ]);
    expect(await fromBrowsers()).toMatchObject([{ data: { total: 1 } }]);

    const replay = (...flags) => relay.cli(['replay', '--id', sent.id, '--yes', ...flags]).then(() => relay.drained());
    await replay();
    expect([await orders(), relay.last(sent).reason]).toEqual([[], 'held-back']);
    await replay('--send-messages');
    expect(await orders()).toEqual(first);
  });

  it("waits for the event's data, is retried, and skips the erased", async () => {
    const received = await subscriber({ name: ['late'] });
    const [refused, retried, erased] = ['refused', 'retried', 'gone'].map((userId) =>
      doing(track({ id: userId }, 'x'), publish('late', { userId })),
    );
    await relay.deliver(doing({ kind: 'deleteAndSuppress', person: { id: 'gone' } }));
    relay.simulator.refuses = ({ identifiers }) => identifiers.id === 'refused';
    relay.awsEndpoint.intercept = once(
      () => ({ status: 400, body: '<ErrorResponse><Error><Code>KMSThrottling</Code></Error></ErrorResponse>' }),
      ({ service }) => service === 'sns',
    );
    await relay.deliver(refused, retried, erased);
    expect(await received()).toMatchObject([{ eventId: retried.id }]);
    expect(relay.outcomes(retried.id)).toMatchObject([{ reason: 'aws-unavailable' }, { state: 'delivered' }]);
    expect([relay.last(refused).state, relay.last(erased).reason]).toEqual(['dead', 'suppressed']);
  });
});
