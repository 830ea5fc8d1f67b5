import { identify, sendEmail, track } from 'smp-relay';
import { beforeEach, expect, it } from 'vitest';
import { listEvents } from '../../lib/operator/archive/events.js';
import { lookUp } from '../../lib/operator/archive/one-event.js';
import { planReplay } from '../../lib/operator/archive/replay.js';
import { diagnose } from '../../lib/operator/diagnose.js';
import { replayDead } from '../../lib/operator/dlq/change.js';
import { erasePeople } from '../../lib/operator/erase/erase.js';
import { scaffold } from '../../lib/operator/scaffold/scaffold.js';
import { storeSecret } from '../../lib/operator/secrets.js';
import { checkSources } from '../../lib/operator/sources.js';
import { readStatus } from '../../lib/operator/status.js';
import { emptyArchive } from '../support/archive.js';
import { runCommand } from '../support/command.js';
import { configFile, tempFolder } from '../support/files.js';
import { QUICK } from '../support/relay.js';
import { postAs, secretOf, SENDER_SECRETS, SENDERS, urlOf } from '../support/senders.js';
import { useRelay } from '../support/shared-relay.js';
import { rowsOf } from '../support/sql.js';

const folder = tempFolder();
const SETTINGS = { ...QUICK, senders: SENDERS, privacy: { personKeys: ['userId', 'shop.customers/*:id'] } };
const config = configFile(SETTINGS, folder);
// This relay has no SMP secret.
const relay = useRelay({ config, secrets: { ...SENDER_SECRETS, smp: undefined } });
beforeEach(() => emptyArchive(relay));

const HOUR_AGO = new Date(Math.floor(Date.now() / 1000 - 3600) * 1000).toISOString();
const listed = (filters = {}) => listEvents(relay.stores, { limit: 99, ...filters });

async function replayAll(filters = {}) {
  await (await planReplay(relay.stores, { sendMessages: true, ...filters })).run();
  await relay.drained();
}

it("keeps each sender's id, type and time, through a replay too, and one id from five senders is five events", async () => {
  const [id, actions] = ['same', [track({ id: 'ada' }, 'done')]];
  await postAs(relay, 'stripe', { id, type: 'do', created: Date.parse(HOUR_AGO) / 1000, actions });
  await postAs(relay, 'clerk', { type: 'do', timestamp: Date.parse(HOUR_AGO), actions }, { id });
  await postAs(relay, 'github', { action: 'opened', actions }, { id, type: 'issues' });
  await postAs(relay, 'shop', { actions }, { id, type: 'orders/create', time: HOUR_AGO.replace('Z', '000001Z') });
  await postAs(relay, 'forms', { event_id: id, form: { kind: 'do' }, at: HOUR_AGO, actions });
  await relay.drained();
  await replayAll();

  const runs = (await relay.archived()).sort((one, other) => one.source.localeCompare(other.source));
  const expected = [
    ['clerk', 'clerk.do', HOUR_AGO],
    ['forms', 'forms.do', HOUR_AGO],
    ['github', 'github.issues.opened', runs[4].receivedAt],
    ['shop', 'shop.orders/create', HOUR_AGO],
    ['stripe', 'stripe.do', HOUR_AGO],
  ];
  for (const some of [runs.filter(({ replay }) => replay), runs.filter(({ replay }) => !replay)])
    expect(some.map(({ source, type, createdAt }) => [source, type, createdAt])).toEqual(expected);
  expect(new Set(runs.map(({ eventId, state, key }) => `${eventId} ${state} ${key.split('/')[1]}`))).toEqual(
    new Set(['same delivered source=senders']),
  );
  expect(relay.activityOf('ada')).toHaveLength(5);
  expect(await listed({ source: ['shop'] })).toMatchObject([
    { source: 'shop', payload: { actions: [{ name: 'done' }] } },
  ]);
  expect((await lookUp(relay.stores, id))[0].trace.alsoFrom).toHaveLength(4);
  expect(await rowsOf(relay, 'SELECT source, type FROM activity ORDER BY 1')).toEqual(
    expected.map(([source, type]) => ({ source, type })),
  );
  expect((await readStatus(relay.stores)).lastEventAt).not.toBeNull();
});

it('sends nothing twice for a captured request with a new id, nor when that copy is replayed', async () => {
  // The archive drops the password, so a replay's body hashes differently.
  const body = {
    password: 'hunter2',
    actions: [track({ id: 'bo' }, 'done'), sendEmail({ id: 'bo' }, { template: 1, to: 'bo@example.com' })],
  };
  for (const id of ['first', 'captured']) {
    await postAs(relay, 'shop', body, { id });
    await relay.drained();
  }
  await replayAll({ id: ['captured'] });
  expect([relay.activityOf('bo').length, relay.sentTo('bo@example.com').length]).toEqual([1, 1]);
  // Standard Webhooks signs the id, so there a new id is a new event.
  for (const id of ['one', 'one', 'two']) await postAs(relay, 'clerk', { type: 'do', ...body }, { id });
  await relay.drained();
  expect(relay.sentTo('bo@example.com')).toHaveLength(3);
});

it('lets the newest event win, even if an older one is retried with a fresh signature', async () => {
  const update = (plan, timestamp) => ({ type: 'do', timestamp, actions: [identify({ id: 'cy' }, { plan })] });
  for (const body of [update('new', new Date(Date.now() - 1000)), update('old', HOUR_AGO)]) {
    await postAs(relay, 'clerk', body);
    await relay.drained();
  }
  expect(relay.simulator.workspace.people.get('id:cy').attributes.plan).toBe('new');
});

it("counts each refusal for the alarm, names the sender, and reads only that sender's secret", async () => {
  const read = new Set();
  relay.awsEndpoint.intercept = ({ input }, forward) => (input.SecretId && read.add(input.SecretId), forward());
  const statuses = [
    await postAs(relay, 'stripe', {}, { secret: secretOf('shop') }),
    await postAs(relay, 'stripe', {}, { now: Math.floor(Date.now() / 1000) - 310 }),
    await relay.postRaw(urlOf(relay, 'github'), {}, {}),
    await relay.postRaw(urlOf(relay, 'other'), {}, {}),
  ];
  expect([statuses, [...read]]).toEqual([[401, 401, 401, 404], [expect.stringContaining('stripe')]]);
  await expect.poll(() => relay.metric('BadSignatures')).toBe(3);
  expect(relay.logs().filter(({ message }) => message === 'refused')).toMatchObject([
    { source: 'stripe', reason: 'bad-signature' },
    { source: 'stripe', reason: 'stale-signature' },
    { source: 'github', reason: 'bad-signature' },
  ]);
});

it('takes both secrets during a rotation, and refuses to store what cannot be a secret', async () => {
  const store = (name, secret) => storeSecret(relay.stores, name, secret, { grace: 60_000 });
  await store('forms', 'new');
  await expect.poll(() => postAs(relay, 'forms', {}, { secret: 'new' }), { timeout: 5000 }).toBe(200);
  expect(await postAs(relay, 'forms', {})).toBe(200);
  await expect(store('stripe', 'sk_live_123')).rejects.toThrow('that is an API key');
  await expect(store('clerk', 'not base64!')).rejects.toThrow('whsec_ and then base64');
});

it('sends and previews a file as a sender, and says when --type is needed', async () => {
  const input = JSON.stringify({ action: 'opened', actions: [track({ id: 'dee' }, 'done')] });
  const flags = ['-', '--json', '--from', 'github'];
  const [sent, previewed, untyped] = await Promise.all([
    relay.cli(['send', ...flags, '--type', 'issues'], input),
    runCommand(['preview', ...flags, '--type', 'github.issues.opened', '--config', config], { input }),
    relay.cli(['send', ...flags], input),
  ]);
  const { eventId } = previewed.json();
  expect(previewed.json()).toMatchObject({ type: 'github.issues.opened', state: 'delivered' });
  expect(sent.json()).toMatchObject({ eventId, type: 'github.issues.opened', source: 'github', status: 200 });
  expect([untyped.code, untyped.stdout + untyped.stderr]).toEqual([1, expect.stringContaining('add --type')]);
  await relay.drained();
  expect(relay.last({ id: eventId }).state).toBe('delivered');
});

it("is healthy with no SMP secret, and doctor tries each sender's route without running its rules", async () => {
  const checks = await diagnose(Promise.resolve(relay.stores));
  expect(checks.filter(({ status }) => status === 'failed')).toEqual([]);
  expect((await listed()).map(({ source, reason }) => `${source} ${reason}`).sort()).toEqual(
    Object.keys(SENDERS)
      .sort()
      .map((name) => `${name} webhook-test`),
  );
  await expect(checkSources(relay.stores, ['shop'])).resolves.toBeUndefined();
  await emptyArchive(relay);
  await expect(checkSources(relay.stores, ['shpo'])).rejects.toThrow('no source shpo');
});

it("erases an event whose headers alone hold a person's address, and keeps later ones out", async () => {
  async function post(round: number) {
    await postAs(relay, 'shop', { round, actions: [] }, { id: `${round}:ida@example.com` });
    await postAs(relay, 'shop', { round }, { type: 'to/ida@example.com' });
    await relay.drained();
  }
  await post(1);
  const erased = await erasePeople(relay.stores, [{ kind: 'email', value: 'ida@example.com' }], { wait: 0 });
  expect(erased.removed).toEqual({ archive: 2, dlq: 1 });
  await post(2);
  expect(JSON.stringify([await relay.archived(), await relay.deadLetters()])).not.toContain('ida@');
});

it('still lists, replays, scaffolds and erases the events of a sender that has left the config', async () => {
  await postAs(relay, 'shop', { id: 42, actions: [] }, { id: 'customer', type: 'customers/update' });
  await postAs(relay, 'shop', { id: 42, actions: [] }, { id: 'order', type: 'orders/create' });
  await postAs(relay, 'shop', { id: 42 }, { id: 'dead', type: 'customers/delete' });
  await relay.drained();
  configFile({ ...SETTINGS, senders: {} }, folder);
  await relay.reload();
  expect(await postAs(relay, 'shop', {})).toBe(404);

  await replayAll({ source: ['shop'], id: ['order'] });
  await replayDead(relay.stores, { id: ['dead'] });
  await relay.drained();
  expect(relay.outcomes('dead').map(({ type }) => type)).toEqual(Array(2).fill('shop.customers/delete'));
  expect((await lookUp(relay.stores, 'order', 0))[0]).toMatchObject({
    trace: { source: 'shop' },
    latestRun: { replay: true },
  });
  expect((await scaffold(relay.stores, 'shop.customers/update')).rule).toContain('track({ id: data.id }');

  await erasePeople(relay.stores, [{ kind: 'id', value: '42' }], { wait: 0 });
  expect(await listed({ source: ['shop'] })).toMatchObject([{ eventId: 'order' }]);
  expect(await relay.deadLetters()).toEqual([]);
});
