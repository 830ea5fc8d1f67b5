import {
  addDevice,
  deletePerson,
  identify,
  merge,
  page,
  publish,
  relate,
  sendEmail,
  sendSms,
  track,
  triggerBroadcast,
  upsertObject,
} from 'smp-relay';
import { afterEach, describe, expect, it } from 'vitest';
import { json } from '../../lib/local/http.js';
import { backtest } from '../../lib/operator/archive/backtest.js';
import { compactNow } from '../../lib/operator/archive/compact-now.js';
import { countArchive } from '../../lib/operator/archive/count.js';
import { listEvents } from '../../lib/operator/archive/events.js';
import { lookUp } from '../../lib/operator/archive/one-event.js';
import { planReplay } from '../../lib/operator/archive/replay.js';
import { replayDead } from '../../lib/operator/dlq/change.js';
import { erasePeople } from '../../lib/operator/erase/erase.js';
import { checkConfig } from '../../lib/rules/check-config.js';
import { enqueueAll } from '../../lib/store/queue/queue.js';
import { readHashKey } from '../../lib/store/secrets/vault.js';
import { archived, emptyArchive, putAsVersion1 } from '../support/archive.js';
import { at, doing, event, task, unique } from '../support/events.js';
import { configWithLateRules } from '../support/late-rules.js';
import { AWS_DOWN, SECRETS } from '../support/relay.js';
import { once, useRelay } from '../support/shared-relay.js';
import { rowsOf } from '../support/sql.js';
import { aCall, deliverCalls } from '../support/tracking.js';

const { config, addRules, removeRules } = configWithLateRules();
const relay = useRelay({ config });
afterEach(() => (removeRules(), emptyArchive(relay)));

const shown = async ({ id }) => JSON.parse(JSON.stringify((await lookUp(relay.stores, id))[0]));
const states = async (sent) => (await shown(sent)).actions.map(({ state }) => state);
const actionsOf = async (sent) => (await relay.deliver(sent), (await shown(sent)).actions);
const replay = async (options = {}) => (await (await planReplay(relay.stores, options)).run(), relay.drained());
const archivedIds = async () => (await relay.archived()).map(({ eventId }) => eventId);
const ana = { id: 'ana' };
const email = (options = {}) => sendEmail(ana, { template: 1, to: 'ana@example.com', ...options });
const HASH = expect.stringMatching(/^[0-9a-f]{64}$/);

describe('the record', () => {
  it('has each action with its arguments after privacy, even those that were sent in clear', async () => {
    const data = { total: 5, phone: '+14155550100', password: 'hunter2' };
    const sent = doing(
      track(ana, 'paid', data),
      upsertObject({ type: 1, id: 7, cvv: 'not an argument' }, { name: 'A' }),
      email({ data, subject: 'Hi', sendAt: '2030-01-01T00:00:00Z', attachments: { 'a.csv': 'héllo' } }),
      sendSms(ana, { template: 2, to: '+14155550100' }),
      email({ template: 3, data, subject: 'Your code', disableMessageRetention: true }),
      publish('paid', data),
    );
    const kept = { total: 5, phone_hash: HASH };
    const message = { kind: 'sendEmail', state: 'sent', person: ana, to: 'ana@example.com' };
    const attachments = [{ name: 'a.csv', size: 6 }];
    expect(await actionsOf(sent)).toEqual([
      { kind: 'track', state: 'sent', person: ana, name: 'paid', attributes: kept },
      { kind: 'upsertObject', state: 'sent', object: { type: 1, id: '7' }, attributes: { name: 'A' } },
      { ...message, template: 1, data: kept, subject: 'Hi', sendAt: '2030-01-01T00:00:00.000Z', attachments },
      { kind: 'sendSms', state: 'sent', person: ana, template: 2, to_hash: HASH },
      { ...message, template: 3, omitted: 'no-retention' },
      { kind: 'publish', state: 'sent', name: 'paid', data: kept },
    ]);
    expect(relay.sentTo('ana@example.com')[0].body.message_data.phone).toBe(data.phone);
  });

  it("holds neither Customer.io's credentials nor the hash key", async () => {
    const secrets = [SECRETS.customerio.appApiKey, await readHashKey(relay.stores.vault, relay.outputs.HashKeyArn)];
    const sent = doing(track(ana, 'leak', { url: `https://a.example/?key=${secrets[0]}`, [secrets[1]]: 1 }));
    await relay.deliver(event('unknown', { secrets }));
    expect((await actionsOf(sent))[0].attributes).toEqual({ url: 'https://a.example/?key=[secret]', '[secret]': 1 });
    expect(JSON.stringify(await relay.archived())).not.toMatch(new RegExp(secrets.join('|')));
  });

  it("holds none of Stripe's client secrets, wherever an action has them, though they are sent", async () => {
    const secret = 'pi_1_secret_2';
    const url = `https://pay.example/?s=${secret}`;
    const [data, team] = [
      { clientSecret: 'opaque', url, next: encodeURIComponent(url), [secret]: 1 },
      { type: 1, id: 8 },
    ];
    const actions = await actionsOf(
      doing(
        track(ana, 'x', data),
        identify(ana, data),
        upsertObject(team, data),
        relate(ana, team, data),
        page(ana, url),
        email({ key: secret }),
      ),
    );
    expect(actions.map(({ state }) => state)).toEqual(Array(6).fill('sent'));
    expect(actions[0].attributes.url).toBe('https://pay.example/?s=[client_secret]');
    expect(JSON.stringify(await relay.archived())).not.toMatch(/_secret_2|opaque/);
    expect(relay.simulator.workspace.people.get('id:ana').attributes).toMatchObject(data);
  });

  it('is bounded in size, and says what it left out', async () => {
    const large = Array.from({ length: 3 }, () => track(ana, 'large', { text: 'x'.repeat(30_000) }));
    const actions = await actionsOf(doing(...large, ...Array.from({ length: 600 }, () => track(ana, 'y'.repeat(90)))));
    expect(JSON.stringify(actions).length).toBeLessThan(80_000);
    expect(actions[0].attributes.text).toHaveLength(30_000);
    expect(actions[1]).toEqual({
      ...actions[0],
      attributes: undefined,
      omitted: 'too-large',
      size: expect.any(Number),
    });
    expect(actions.at(-1)).toEqual({ kind: 'track', state: 'sent', omitted: 'too-many', count: 604 - actions.length });
  });

  it('says "sent" only of what went', async () => {
    const [person, other] = [{ id: unique('person') }, { id: unique('person') }];
    await relay.deliver(doing(identify(person, { plan: 'new' }), deletePerson(other)));
    const older = at(60, doing(identify(person, { plan: 'old', city: 'Perth' }), identify(other, { plan: 'old' })));
    expect(await actionsOf(older)).toMatchObject([{ state: 'sent', withheld: ['plan'] }, { state: 'superseded' }]);

    const needless = doing(email({ key: 'k' }), email({ key: 'k' }), triggerBroadcast(1, { audience: { ids: [] } }));
    const invalid = doing(track(ana, 'fine', { a: 1 }), track(ana, '', { private: 1 }));
    const refused = doing(track(ana, 'fine'), track(ana, 'refused'), email());
    relay.simulator.refuses = ({ name }) => name === 'refused';
    await relay.deliver(needless, invalid, refused);
    expect(await states(needless)).toEqual(['sent', 'already-sent', 'held-back']);
    expect(await states(refused)).toEqual(['sent', 'failed', 'failed']);
    expect((await shown(invalid)).actions).toEqual([
      { kind: 'track', state: 'failed', person: ana, name: 'fine', attributes: { a: 1 } },
      { kind: 'track', state: 'failed', person: ana, omitted: 'failed-checks' },
    ]);
  });

  it('counts the attempts of a run as one run, even if two of them were archived', async () => {
    relay.simulator.interfere = once(
      () => json(429, {}),
      ({ body }) => body.transactional_message_id === 2,
    );
    const sent = doing(email(), email({ template: 2 }));
    let failures = 0;
    relay.awsEndpoint.intercept = async ({ operation }, forward) =>
      operation === 'BatchWriteItem' && (await archivedIds()).length === 1 && ++failures ? AWS_DOWN : forward();
    await relay.deliver(sent);
    expect([await archivedIds(), failures > 0]).toEqual([[sent.id, sent.id], true]);
    expect(await shown(sent)).toMatchObject({
      runs: [],
      actions: [{ state: 'sent' }, { state: 'sent' }],
      trace: { messages: [{ state: 'sent' }, { state: 'sent' }] },
    });
  });

  it('has a message as sent, though its run died in a later attempt before it came to its messages', async () => {
    relay.simulator.interfere = once(
      () => ((relay.simulator.refuses = () => true), json(429, {})),
      ({ body }) => body.transactional_message_id === 2,
    );
    const sent = doing(track(ana, 'x'), email(), email({ template: 2 }));
    await relay.deliver(sent);
    expect([relay.last(sent).state, ...(await states(sent)).slice(1)]).toEqual(['dead', 'sent', 'failed']);
  });

  it("does not call a message sent when it went for an earlier version of a sync's row", async () => {
    // A row's versions have their own ids and one idempotency key. A replay is the other way to such an event.
    const sent = doing(email());
    await relay.deliver(sent);
    const body = Buffer.from(JSON.stringify(sent));
    const asNext = { eventId: 'next', seed: sent.id, messages: true, destructive: false };
    await enqueueAll(relay.stores.queue, [{ source: 'smp', receivedAt: new Date(), body, replay: asNext }]);
    await relay.drained();
    const [first, next] = [await shown(sent), await shown({ id: 'next' })];
    expect([first.trace.messages[0].state, next.trace.messages[0].state]).toEqual(['sent', 'already-sent']);
  });

  it('keeps every replay, while each reader counts the event once and as it was archived', async () => {
    const sent = event('late.do', { actions: [track({ id: 'named_late' }, 'x'), email()] });
    await relay.deliver(sent);
    addRules();
    for (const sendMessages of [false, true, true]) await replay({ sendMessages });
    await compactNow(relay.stores, {});

    const { runs, latestRun } = await shown(sent);
    expect(runs.map(({ replay, actions }) => [replay, ...actions.map(({ state }) => state)])).toEqual([
      [false],
      [true, 'sent', 'held-back'],
      [true, 'sent', 'sent'],
    ]);
    expect([latestRun.replay, await states(sent)]).toEqual([true, ['sent', 'already-sent']]);
    expect((await relay.cli(['events', 'show', sent.id])).stdout).toMatch(
      /Latest run, a replay.*\n +sent +track .*named_late.*\n +already-sent +sendEmail[^]*ignored, no-action\n +The rules gave no/,
    );

    expect((await countArchive(relay.stores, {})).events).toMatchObject([{ ignored: 1, total: 1 }]);
    for (const filters of [{}, { person: 'named_late' }]) {
      expect(await listEvents(relay.stores, { limit: 9, ...filters })).toMatchObject([{ state: 'delivered' }]);
      expect((await planReplay(relay.stores, { state: ['ignored'], ...filters })).counts.events).toBe(1);
      expect((await planReplay(relay.stores, { state: ['delivered'], ...filters })).counts.events).toBe(0);
    }
    const sql = `SELECT (SELECT max(state) FROM activity) AS state, count(*) AS runs, count(replay) AS replays,
      max(json_extract_scalar(actions, '$[0].person.id')) AS person FROM events`;
    expect(await rowsOf(relay, sql)).toEqual([{ state: 'ignored', runs: 4, replays: 3, person: 'named_late' }]);
  });

  it('has the run of a copy that arrived first and was handled last', async () => {
    const sent = event('throws');
    for (const daysAgo of [0, 3]) {
      const [receivedAt, body] = [new Date(Date.now() - daysAgo * 86_400_000), Buffer.from(JSON.stringify(sent))];
      await enqueueAll(relay.stores.queue, [{ source: 'smp', receivedAt, body }]);
      await relay.drained();
    }
    expect((await shown(sent)).runs).toHaveLength(1);
  });

  it('is finished in the ledger after a retry, though a policy left one of its actions out', async () => {
    const actions = [track(ana, 'opened'), addDevice(ana, { token: 'token', platform: 'ios' })];
    const call = aCall('track', { event: 'Application Opened', userId: 'ana', properties: { actions } });
    relay.simulator.interfere = once(() => json(503, {}));
    await deliverCalls(relay, 'browser', call);
    expect(await shown({ id: call.messageId })).toMatchObject({
      trace: { state: 'delivered', attempts: 2 },
      actions: [{ state: 'sent' }, { state: 'held-back' }, { state: 'sent' }],
    });
  });

  it('is found by id on the days that the ledger names, and anywhere if the ledger has forgotten it', async () => {
    const [forgotten, sent] = [task(), event('throws')];
    for (const daysAgo of [1, 2, 9])
      await putAsVersion1(relay, archived(daysAgo === 9 ? forgotten : task(), { daysAgo }));
    // It died when it first arrived, and again when its sender sent it once more a day later.
    for (const daysAgo of [6, 5]) {
      const [receivedAt, body] = [new Date(Date.now() - daysAgo * 86_400_000), Buffer.from(JSON.stringify(sent))];
      await enqueueAll(relay.stores.queue, [{ source: 'smp', receivedAt, body }]);
      await relay.drained();
    }
    let reads = 0;
    relay.awsEndpoint.intercept = ({ operation }, forward) => ((reads += Number(operation === 'GetObject')), forward());
    const replayed = async ({ id }) => (await planReplay(relay.stores, { id: [id] })).counts.events;
    expect([(await shown(sent)).runs.length, await replayed(sent), reads]).toEqual([1, 1, 4]);
    expect(await replayed(forgotten)).toBe(1);
  });
});

describe('backtest', () => {
  const tryRule = (type, toActions) => backtest(relay.stores, checkConfig({ rules: [{ type, toActions }] }), {});

  it('counts the events whose actions would differ, with examples by attribute', async () => {
    const paid = (total) => doing(identify(ana, { phone: '1' }), track(ana, 'paid', { total, currency: 'AUD' }));
    const events = [paid(0), paid(5), paid(7)];
    await relay.deliver(...events);
    expect(await tryRule('do', ({ data }) => data.actions.toReversed())).toMatchObject({ differing: 0 });

    const inCents = ({ data: { actions } }) => [
      actions[0],
      track(ana, 'paid', { ...actions[1].attributes, total: actions[1].attributes.total * 100 }),
    ];
    const result = await tryRule('do', inCents);
    expect(result).toMatchObject({ changed: 0, differing: 2 });
    expect(result.differences).toMatchObject([
      { type: 'do', action: 'track', attribute: 'attributes.total', count: 2 },
    ]);
    expect(result.differences[0].examples).toContainEqual({ eventId: events[1].id, was: 5, now: 500 });
    expect((await tryRule('do', ({ data }) => data.actions.slice(1))).differences).toMatchObject([
      { action: 'identify', attribute: null, count: 3 },
    ]);
  });

  it("compares with an event's latest run, and does not fail for a difference", async () => {
    await relay.deliver(event('late.do', { actions: [track(ana, 'x'), email()] }));
    addRules();
    const { code, stdout } = await relay.cli(['backtest', '--config', config]);
    expect([code, stdout]).toEqual([0, expect.stringMatching(/1 event would give other actions.*\n.*track +none → /)]);
    await replay();
    expect(await tryRule('late.do', ({ data }) => data.actions)).toMatchObject({ events: 1, changed: 1, differing: 0 });
  });
});

describe('erase', () => {
  const erase = (kind, value, options = {}) =>
    erasePeople(relay.stores, [{ kind, value }], { wait: 30_000, ...options });

  it('names the other keys that hold the id, and takes their events only when told to', async () => {
    const order = event('unknown', { order: 4711, note: 'not 4711 itself' });
    await relay.deliver(order, event('unknown', { authors: [4711] }), event('throws', { authors: '4711' }));
    const { stdout } = await relay.cli(['erase', '--id', '4711', '--yes']);
    expect(stdout).toMatch(
      /Not removed +2 events with the id under the key "authors".*\nNot removed +1 event .*"order"/,
    );
    expect(stdout).not.toContain('nothing known');
    expect((await relay.cli(['erase', '--id', '4711', '--key', 'authors', '--yes', '--json'])).json()).toMatchObject({
      removed: { archive: 2, dlq: 1 },
      otherKeys: [{ key: 'order', events: 1 }],
    });
    expect(await archivedIds()).toEqual([order.id]);
  });

  it.each([
    ['authors.*.id', 'may have "*" only at the end of a type'],
    ['', 'must name a key'],
  ])('refuses --key "%s", which could match nothing', async (key, fault) => {
    expect(await relay.cli(['erase', '--id', '4713', '--key', key, '--yes'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(fault),
    });
  });

  it('searches again only what it had searched before its last discovery', async () => {
    const [twice, kept] = [event('unknown', { note: 'nobody' }), () => event('unknown', { order: 4712 })];
    await putAsVersion1(relay, archived(twice), archived(kept()));
    await putAsVersion1(relay, archived({ ...twice, data: { userId: 4712 } }, { daysAgo: 1 }));
    await putAsVersion1(relay, archived(kept(), { daysAgo: 2 }));
    let reads = 0;
    relay.awsEndpoint.intercept = ({ operation }, forward) => (operation === 'GetObject' && reads++, forward());
    expect(await erase('id', '4712', { dryRun: true })).toMatchObject({ otherKeys: [{ key: 'order', events: 2 }] });
    expect(reads).toBe(3 + 2);
    await erase('id', '4712');
    expect(await archivedIds()).toHaveLength(2);
    expect(await archivedIds()).not.toContain(twice.id);
  });

  it('finishes after an interruption, though only one run of the event named the person', async () => {
    await relay.deliver(event('comment', { author: 'interrupted', name: 'x' }));
    addRules();
    await replay();
    let deletes = 0;
    relay.awsEndpoint.intercept = ({ operation }, forward) =>
      operation === 'DeleteObject' && ++deletes > 1 ? AWS_DOWN : forward();
    await expect(erase('id', 'interrupted')).rejects.toThrow();
    relay.awsEndpoint.intercept = undefined;
    await erase('id', 'interrupted');
    expect(await archivedIds()).toEqual([]);
  });

  it('reaches a device that was linked only by an address, when the address is erased after the id', async () => {
    const [address, before, between] = ['linked@example.com', unique('device'), unique('device')];
    const link = (anonymousId) => aCall('identify', { anonymousId, traits: { email: address } });
    const anonymous = [before, between].map((anonymousId) => aCall('track', { event: 'Seen', anonymousId }));
    await relay.deliver(task('linked'));
    await deliverCalls(relay, 'server', link(before), ...anonymous);
    await erase('id', 'linked');
    await deliverCalls(relay, 'server', link(between));
    expect(await archivedIds()).toHaveLength(2);
    await erase('email', address);
    expect(await archivedIds()).toEqual([]);
  });

  const seenOn = (anonymousId) => aCall('track', { event: 'Seen', anonymousId });
  const isBlocked = async (device) => (await deliverCalls(relay, 'server', seenOn(device)))[0].reason === 'suppressed';

  it.each(['id', 'email'])(
    "spares a server's device that a browser linked to an address, erased as an %s",
    async (kind) => {
      const [userId, anonymousId] = [`${unique('stranger')}@example.com`, unique('device')];
      const theirs = [aCall('identify', { userId: unique('owner'), anonymousId }), seenOn(anonymousId)];
      await deliverCalls(relay, 'server', ...theirs);
      await deliverCalls(relay, 'browser', aCall('identify', { userId, anonymousId }));
      await erase(kind, userId);
      expect((await archivedIds()).sort()).toEqual(theirs.map(({ messageId }) => messageId).sort());
      expect(await isBlocked(anonymousId)).toBe(false);
    },
  );

  it('reaches the devices on which a browser gave an erased address as its user id, at any time', async () => {
    const devices = ['first', 'second', 'third'].map((name) => unique(name));
    const signIn = (anonymousId, userId) =>
      deliverCalls(relay, 'browser', seenOn(anonymousId), aCall('identify', { userId, anonymousId }));
    await signIn(devices[0], 'Ann@example.com');
    await erase('email', 'ann@example.com');
    expect(await archivedIds()).toEqual([]);
    await signIn(devices[1], 'ANN@example.com');
    await erase('email', 'ann@example.com');
    // Erasing this id blocks its address, and so removes the browser's call that has the link.
    await signIn(devices[2], 'bea@example.com');
    await relay.deliver(task('bea'));
    await erase('id', 'bea');
    await erase('email', 'bea@example.com');
    expect(await archivedIds()).toEqual([]);
    for (const device of devices) expect(await isBlocked(device)).toBe(true);
  });

  it.each(['sent', 'held back in a replay'])('reaches both people of a merge that was %s', async (how) => {
    const [a, b] = [{ id: unique('a') }, { id: unique('b') }];
    await relay.deliver(
      event('unknown', { userId: b.id }),
      event(how === 'sent' ? 'do' : 'late.do', { actions: [merge(a, b)] }),
    );
    addRules();
    if (how !== 'sent') await replay();
    expect((await erase('id', a.id)).requested.map(({ value }) => value)).toEqual([a.id, b.id]);
    await relay.deliver(at(60, doing(sendEmail(b, { template: 1, to: 'merged@example.com' }))));
    expect([await archivedIds(), relay.sentTo('merged@example.com')]).toEqual([[], []]);
  });

  it.each(['author', 'reviewer'])(
    'finds an event by the %s, whom only a replay after an erasure named',
    async (who) => {
      const ids = { author: unique('x'), reviewer: unique('y') };
      const sent = event('review', ids);
      await relay.deliver(sent);
      await erase('id', ids.author);
      addRules();
      await replay();
      await compactNow(relay.stores, {});
      const stubs = (await relay.archived()).filter(({ replay }) => replay);
      expect(stubs).toMatchObject([{ payload: null, state: 'delivered' }]);
      expect(JSON.stringify(stubs)).not.toMatch(new RegExp(Object.values(ids).join('|')));

      expect(await shown(sent)).toMatchObject({ state: 'delivered', payload: sent, runs: [] });
      expect(await listEvents(relay.stores, { limit: 9 })).toMatchObject([{ payload: sent }]);
      expect((await planReplay(relay.stores, { id: [sent.id] })).counts).toMatchObject({ events: 1, unreadable: 0 });
      expect(
        await backtest(relay.stores, checkConfig({ rules: [{ type: 'review', toActions: () => [] }] }), {}),
      ).toMatchObject({ events: 1, unreadable: 0, unrecorded: 0 });
      expect(await rowsOf(relay, 'SELECT state FROM activity')).toEqual([{ state: 'ignored' }]);

      const { removed } = await erase('id', who === 'author' ? ids.author : `t_${ids.reviewer}`);
      expect([removed.archive, await archivedIds()]).toEqual([1, []]);
    },
  );

  it('finds an event by someone whom only a retry from the DLQ named, after an erasure', async () => {
    const sent = event('review', { author: unique('x'), reviewer: unique('y'), throwsEarly: true });
    await relay.deliver(sent);
    await erase('id', sent.data.author);
    addRules();
    relay.simulator.interfere = once(() => json(503, {}));
    await replayDead(relay.stores, { id: [sent.id] });
    await relay.drained();
    await erase('id', `t_${sent.data.reviewer}`);
    expect([relay.last(sent).state, await archivedIds()]).toEqual(['delivered', []]);
  });

  it('leaves no address in the stub or the entry of an event that is sent again', async () => {
    const address = `${unique('zed')}@example.com`;
    const sent = [{ ...event('throws'), id: `signup ${address}` }, event(`visit?e=${encodeURIComponent(address)}`)];
    await relay.deliver(...sent);
    await erase('email', address);
    const replayOf = ({ id }) => ({ eventId: id, messages: false, destructive: false });
    await enqueueAll(
      relay.stores.queue,
      sent.map((each) => ({
        source: 'smp',
        receivedAt: new Date(),
        body: Buffer.from(JSON.stringify(each)),
        replay: replayOf(each),
      })),
    );
    await relay.drained();
    expect(await archivedIds()).toEqual([sent[1].id]);
    expect(JSON.stringify([await relay.archived(), await relay.ledgerItems()])).not.toContain(address.split('@')[0]);
  });

  it("is not undone by a browser's call that names the person after a hundred others", async () => {
    await erase('email', 'last@example.com');
    const to = [...Array.from({ length: 120 }, (_, index) => `${index}@example.com`), 'last@example.com'];
    const call = aCall('track', { event: 'Invited', anonymousId: 'a', properties: { to } });
    expect(await deliverCalls(relay, 'browser', call)).toMatchObject([{ reason: 'over-limit' }]);
    expect(JSON.stringify(await relay.archived())).not.toContain('last@');
  });
});
