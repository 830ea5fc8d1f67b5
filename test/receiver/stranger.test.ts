import { deletePerson, identify, preview, sendEmail, track, upsertObject } from 'smp-relay';
import { expect, it } from 'vitest';
import { erasePeople } from '../../lib/operator/erase/erase.js';
import { CATEGORIES } from '../../lib/rules/action-kinds.js';
import { entryKey } from '../../lib/store/ledger/entries.js';
import { encodeEnvelope } from '../../lib/store/queue/envelope.js';
import { at, doing, task } from '../support/events.js';
import { useRelay } from '../support/shared-relay.js';
import { aCall, BROWSER_KEY, callDoing, deliverCalls, postCalls, trackingSettings } from '../support/tracking.js';

const relay = useRelay({ settings: trackingSettings({ profiles: true }, { requestsPerSecond: 10 }) });
const asStranger = (...calls) => deliverCalls(relay, 'browser', ...calls);
const attributesOf = (id: string) => relay.simulator.workspace.people.get(`id:${id}`)?.attributes;
const email = sendEmail({ id: 'victim' }, { to: 'victim@example.com', template: 1 });
/** The metrics that no alarm watches at these amounts. */
const HARMLESS = ['BrowserCalls', 'Delivered', 'Ignored', 'Duplicates', 'Retrying', 'SuppressedActions'];
const alarming = () =>
  relay
    .logs()
    .flatMap(({ _aws }) => _aws?.CloudWatchMetrics[0].Metrics ?? [])
    .filter(({ Name }) => !HARMLESS.includes(Name));

it('cannot send, delete, merge, opt out or name an address, even through a replay', async () => {
  const allowed = ['identify', 'track', 'page', 'screen', 'upsertObject', 'relate', 'publish'];
  const barred = Object.keys(CATEGORIES).filter((kind) => !allowed.includes(kind));
  const calls = [
    ...barred.map((kind) => ({ ...email, kind })),
    track({ email: 'victim@example.com' }, 'x'),
    identify({ phone: '+14155550100' }, {}),
  ].map((action) => callDoing(action));
  expect(await asStranger(...calls)).toMatchObject(calls.map(() => ({ state: 'ignored', reason: 'not-allowed' })));

  const replayed = await relay.cli([
    'replay',
    '--source',
    'browser',
    '--send-messages',
    '--allow-destructive',
    '--yes',
    '--json',
  ]);
  expect(replayed.json().events).toBe(calls.length);
  const MessageBody = encodeEnvelope({
    source: 'browser',
    receivedAt: new Date(),
    body: Buffer.from(JSON.stringify(callDoing(email))),
  });
  await relay.emulators.sqs('SendMessage', { QueueUrl: relay.outputs.DlqUrl, MessageBody });
  await relay.cli(['dlq', 'replay', '--yes']);
  await relay.drained();
  expect(relay.logs().filter(({ reason }) => reason === 'not-allowed')).toHaveLength(2 * calls.length + 1);
  expect([relay.simulator.requests, await relay.deadLetters(), alarming()]).toEqual([[], [], []]);
});

it('cannot change who a person is, or where their messages go', async () => {
  await relay.deliver(at(60, doing(identify({ id: 'victim' }, { email: 'victim@example.com' }))));
  const traits = {
    plan: 'pro',
    email: 'thief@example.com',
    ' EMAIL': 'x',
    phone: '+14155550100',
    unsubscribed: true,
    cio_subscription_preferences: {},
  };
  await asStranger(
    aCall('identify', { userId: 'victim', traits }),
    callDoing(identify({ id: 'victim' }, { id: 'thief' })),
    aCall('track', { userId: 'victim', event: 'Invite', properties: { recipient: 'thief@example.com' } }),
  );
  expect(attributesOf('victim')).toEqual({ email: 'victim@example.com', plan: 'pro' });
  expect(JSON.stringify(relay.simulator.requests)).not.toContain('thief');
});

it('writes no profile unless the config allows that', async () => {
  const rules = [{ type: 'browser.*', toActions: () => [identify({ id: 1 }, { plan: 'pro' })] }];
  const result = await preview({ tracking: { browser: { key: 'k' } }, rules }, aCall('identify'), { browser: true });
  expect(result).toMatchObject({
    state: 'ignored',
    reason: 'not-allowed',
    detail: expect.stringContaining('tracking.browser.profiles'),
    requests: [],
  });
});

it("outranks nothing, gives way to what is newer, and cannot take another's id", async () => {
  const [team, lastWriteItems] = [
    { type: 1, id: 'team' },
    async () => (await relay.ledgerItems()).filter(({ key }) => key.S.startsWith('marks#')).length,
  ];
  const [theirs, before] = [aCall('track', { userId: 'buyer', event: 'Paid' }), await lastWriteItems()];
  await asStranger(callDoing(upsertObject(team, { name: 'forged' })), theirs);
  expect(await lastWriteItems()).toBe(before);
  const older = at(60, doing(upsertObject(team, { name: 'true' }), deletePerson({ id: 'left' })));
  await relay.deliver(older, { ...doing(track({ id: 'buyer' }, 'Paid')), id: theirs.messageId });
  await deliverCalls(relay, 'server', theirs);
  expect([relay.last(older).state, relay.activityOf('buyer').length]).toEqual(['delivered', 3]);
  const timestamp = new Date(Date.now() - 120_000);
  expect(await asStranger(aCall('identify', { userId: 'left', traits: { a: 1 }, timestamp }))).toMatchObject([
    { reason: 'superseded' },
  ]);
});

it('cannot have someone else erased', async () => {
  await relay.deliver(task('bystander'));
  await asStranger(
    aCall('identify', { userId: 'stranger', anonymousId: 'bystander', traits: { email: 'bystander@example.com' } }),
    aCall('alias', { userId: 'stranger', previousId: 'bystander' }),
    callDoing(identify({ id: 'stranger' }, { id: 'bystander' })),
  );
  const { requested } = (await relay.cli(['erase', '--id', 'stranger', '--yes', '--json'])).json();
  expect(requested).toMatchObject([{ value: 'stranger' }]);
  await asStranger(aCall('identify', { userId: 'stranger', traits: { email: 'bystander@example.com' } }));
  await relay.deliver(task('bystander'));
  expect(relay.activityOf('bystander')).toHaveLength(2);
});

it('raises no alarm with one request, whatever it holds', async () => {
  relay.simulator.refuses = ({ name }) => name === 'Refused';
  const addresses = Array.from({ length: 2000 }, (_, index) => `${index}@example.com`);
  const paddings = Array.from({ length: 200 }, (_, length) => 'u'.padEnd(length + 1));
  const outcomes = await asStranger(
    aCall('dance'),
    aCall('track', { event: 'Planned', userId: 'u' }),
    aCall('track', { event: 'do', userId: 'u' }),
    aCall('track', { event: 'x'.repeat(500), userId: 'u' }),
    aCall('track', { event: 'Refused', userId: 'u' }),
    aCall('track', { event: 'Shared', userId: 'u', context: { addresses } }),
    aCall('page', { userId: 'null', name: 'Home' }),
    aCall('track', { event: 'Padded', userId: 'u', context: { userId: paddings } }),
  );
  expect(outcomes.map(({ state, reason }) => `${state} ${reason}`)).toEqual(
    [
      'not-an-event',
      'schema',
      'rule-failed',
      'over-limit',
      'refused',
      'over-limit',
      'invalid-action',
      'over-limit',
    ].map((reason) => `ignored ${reason}`),
  );
  expect([await relay.deadLetters(), alarming()]).toEqual([[], []]);
});

it.each([{ ssn: 0 }, 'a'])('cannot exhaust a function with a long key above a long list of %j', async (item) => {
  const long = (keyLength, items) =>
    aCall('track', { event: 'Long', userId: 'u', properties: { ['k'.repeat(keyLength)]: Array(items).fill(item) } });
  expect(await asStranger(long(350_000, 30_000), long(1000, 2400))).toMatchObject([
    { state: 'ignored', reason: 'not-an-event', detail: expect.stringContaining('64,000 bytes'), attempt: 1 },
    { state: 'ignored', reason: 'over-limit', attempt: 1 },
  ]);
});

it("cannot link an erased person's device", async () => {
  await deliverCalls(relay, 'server', aCall('identify', { userId: 'leaver', anonymousId: 'their-device' }));
  await erasePeople(relay.stores, [{ kind: 'id', value: 'leaver' }], { wait: 0 });
  await asStranger(aCall('identify', { userId: 'heir', traits: { anonymous_id: 'their-device', plan: 'pro' } }));
  expect(attributesOf('heir')).toEqual({ plan: 'pro' });
});

it("cannot keep SMP's webhooks from being answered and delivered with a flood", async () => {
  const groups = new Set();
  relay.awsEndpoint.intercept = ({ operation, input }, forward) => {
    if (operation.startsWith('SendMessage')) groups.add((input.Entries?.[0] ?? input).MessageGroupId);
    return forward();
  };
  const flood = Array.from({ length: 150 }, () =>
    postCalls(relay, BROWSER_KEY, [aCall('page', { anonymousId: 'a', name: 'Home' })]),
  );
  const sent = task();
  expect(await relay.post(sent)).toBe(200);
  expect(new Set((await Promise.all(flood)).map(({ status }) => status))).toEqual(new Set([200, 429]));
  await relay.drained();
  expect([relay.last(sent).state, [...groups].sort()]).toEqual(['delivered', ['browser', 'smp']]);
});

/** Queues browsers' calls and then SMP's event, so that they share a batch, and waits for the end of them. */
async function deliverTogether(calls, event) {
  await relay.poller.stop();
  await postCalls(relay, BROWSER_KEY, calls);
  await relay.deliver(event);
}

it("is not looked up in the ledger, or sent, until SMP's events in its batch have been sent", async () => {
  const call = aCall('track', { event: 'Seen', userId: 'u' });
  const sentAtEachUse = [];
  relay.awsEndpoint.intercept = ({ input }, forward) => {
    if (JSON.stringify(input ?? '').includes(entryKey('browser', call.messageId)))
      sentAtEachUse.push(relay.activityOf('first').length);
    return forward();
  };
  await deliverTogether([call], task('first'));
  expect([sentAtEachUse[0], relay.last({ id: call.messageId }).state]).toEqual([1, 'delivered']);
});

it("is sent first if it is a visitor's activity that a trusted event in its batch links to a person", async () => {
  const visit = (anonymousId) => aCall('page', { anonymousId, name: 'Home' });
  await deliverTogether([visit('other'), visit('hers')], doing(identify({ id: 'her' }, { anonymous_id: 'hers' })));
  const identifiers = relay.simulator.requests.flatMap(({ body }) => body.batch.map(({ identifiers }) => identifiers));
  expect(identifiers).toEqual([{ anonymous_id: 'hers' }, { id: 'her' }, { anonymous_id: 'other' }]);
});

it('holds up no worker while Customer.io applies a write that its next one depends on', async () => {
  const writes = [{ a: 1 }, { b: 2, _update: true }].map((traits) => aCall('identify', { userId: 'slow', traits }));
  await deliverTogether(writes, task('prompt'));
  expect(relay.simulator.requests[0].body.batch.at(-1).identifiers).toEqual({ id: 'prompt' });
  expect(relay.outcomes(writes[1].messageId).map(({ state }) => state)).toEqual(['retrying', 'delivered']);
  expect(attributesOf('slow')).toMatchObject({ a: 1, b: 2 });
});
