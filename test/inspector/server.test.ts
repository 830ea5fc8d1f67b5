import { afterAll, beforeAll, expect, it } from 'vitest';
import { call } from '../../lib/local/http.js';
import { encodeEnvelope } from '../../lib/store/queue/envelope.js';
import { archived, putAsVersion1 } from '../support/archive.js';
import { event, task } from '../support/events.js';
import { inspect } from '../support/inspector.js';
import { useRelay } from '../support/shared-relay.js';

const relay = useRelay();
let inspector: Awaited<ReturnType<typeof inspect>>;
const listed = async (query = '') => (await inspector.ask(`events?${query}`)).json.events.map(({ eventId }) => eventId);

beforeAll(async () => {
  for (const daysAgo of [1, 2, 3]) await putAsVersion1(relay, archived(task(), { daysAgo }));
  inspector = await inspect(relay);
});
afterAll(() => inspector.stop());

it('gives data only for its token, at its own address', async () => {
  expect(inspector.origin).toMatch(/^http:\/\/127\.0\.0\.1:/);
  const statusWith = async (headers, body?) => (await inspector.ask('dead', body, headers)).status;
  expect(await statusWith({})).toBe(200);
  expect(await statusWith({ authorization: '' })).toBe(401);
  expect(await statusWith({ authorization: 'Bearer guess' }, { action: 'drop', reason: 'schema' })).toBe(401);
  expect(await statusWith({ host: 'example.com' })).toBe(403);
  expect(await statusWith({ origin: 'https://example.com' })).toBe(403);
  expect(await statusWith({ origin: 'null' })).toBe(403);
  expect((await inspector.ask('constructor')).status).toBe(404);
  const page = await call(inspector.origin, 'GET', {}, '');
  expect(page.headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self';/);
});

it('names a filter that it cannot read', async () => {
  expect(await inspector.ask('events?since=soon')).toEqual({
    status: 400,
    json: { error: expect.stringContaining('"since" must be a time') },
  });
});

it('reads only what is new as it follows', async () => {
  await expect.poll(async () => (await inspector.ask('events')).json.progress).toBe(1);
  let reads = 0;
  relay.awsEndpoint.intercept = ({ operation }, forward) => ((reads += Number(operation === 'GetObject')), forward());
  const fresh = task();
  await relay.deliver(fresh);
  await expect.poll(listed).toHaveLength(4);
  expect((await inspector.ask('types')).json.types).toMatchObject([
    { type: 'task.completed', count: 4, hasRule: true },
  ]);
  expect((await listed())[0]).toBe(fresh.id);
  expect(reads).toBe(1);
});

it('never hides a dead event from a command', async () => {
  await relay.deliver(...Array.from({ length: 12 }, () => event('throws')));
  let watching = true;
  const watcher = (async () => {
    while (watching) await inspector.ask('dead');
  })();
  const found = (await relay.cli(['dlq', 'list', '--json'])).json();
  watching = false;
  await watcher;
  expect(found).toHaveLength(12);
  expect((await inspector.ask('dead')).json).toMatchObject({ shown: 12, groups: [{ reason: 'rule-failed' }] });
});

it('changes the DLQ only once approved, and only for the events that it counted', async () => {
  const [counted, later] = [event('throws'), event('throws')];
  const drop = { action: 'drop', reason: 'rule-failed' };
  await relay.deliver(counted);
  await inspector.ask('dead', drop);
  expect((await inspector.ask('dead', { ...drop, approval: 'made up' })).status).toBe(400);
  const { json: asked } = await inspector.ask('dead', drop);
  await relay.deliver(later);
  expect(await relay.deadLetters()).toHaveLength(2);
  expect((await inspector.ask('dead', { ...drop, approval: asked.approval })).json).toEqual({ events: 1 });
  expect(await relay.deadLetters()).toMatchObject([{ id: later.id }]);
  expect((await inspector.ask('dead', { action: 'drop' })).status).toBe(400);
});

it("drops one source's dead event, and keeps another source's that has the same id", async () => {
  const body = Buffer.from(JSON.stringify(task()));
  for (const source of ['smp', 'import']) {
    const MessageBody = encodeEnvelope({ source, receivedAt: new Date(), body });
    await relay.emulators.sqs('SendMessage', { QueueUrl: relay.outputs.DlqUrl, MessageBody });
  }
  const drop = { action: 'drop', id: JSON.parse(body.toString()).id, source: 'import' };
  const { json: asked } = await inspector.ask('dead', drop);
  expect((await inspector.ask('dead', { ...drop, approval: asked.approval })).json).toEqual({ events: 1 });
  expect((await relay.deadLetters()).map(({ message }) => JSON.parse(message).source)).toEqual(['smp']);
});
