// What becomes of a call under `forward`. test/conformance/segment holds its mappings against Segment's own.
import { forward, on, preview, TrackingCall } from 'smp-relay';
import { expect, it } from 'vitest';
import * as z from 'zod';
import { splitCalls } from '../../lib/sources/tracking/request.js';

const LIKE = { like: 'segment' };

async function run(call: object, options = {}, browser = false) {
  const rules = ['server.*', 'browser.*'].map((type) => on(type, TrackingCall, ({ data }) => forward(data, options)));
  const config = { tracking: { browser: { key: 'k', profiles: true } }, rules };
  const sent = { type: 'track', event: 'Paid', userId: 'u1', timestamp: '2026-01-01T00:00:00Z', ...call };
  const { requests, ...result } = await preview(config, sent, { browser });
  const operations = requests.flatMap(({ body }) => body.batch);
  return { ...result, operations, actions: operations.map(({ action }) => action).sort() };
}

it.each([
  [{ All: false }, 'withheld'],
  [{ 'Customer.io': false }, 'withheld'],
  [{ All: true, 'Customer.io (Actions)': false }, 'withheld'],
  [{ 'Customer IO': false }, 'withheld'],
  [{ All: false, Mixpanel: true }, 'withheld'],
  [{ All: false, 'Customer.io': true }, undefined],
  [{ All: false, 'Actions Customerio': { a: 1 } }, undefined],
  [{ Mixpanel: false }, undefined],
  [[], undefined],
])('honours the integrations %j', async (integrations, reason) => {
  expect(await run({ integrations })).toMatchObject({ reason, actions: reason ? [] : ['event'] });
});

it.each([{}, { integrations: z.object({ All: z.boolean() }) }])(
  'honours integrations that the schema of a rule strips (%#)',
  async (shape) => {
    const Paid = z.object({ type: z.literal('track'), event: z.string(), userId: z.string(), ...shape });
    const config = { tracking: {}, rules: [on('server.*', Paid, ({ data }) => forward({ ...data, event: 'paid' }))] };
    const reasonFor = async (integrations) =>
      (await preview(config, { type: 'track', event: 'Paid', userId: 'u1', integrations })).reason;
    expect(await reasonFor({ All: true, 'Customer.io': false })).toBe('withheld');
    expect(await reasonFor({ All: false, 'Customer.io': true })).toBeUndefined();
  },
);

it("honours a batch's integrations, unless a call has its own choice", () => {
  const call = { type: 'track', event: 'Paid', userId: 'u1' };
  const batch = { integrations: { All: false }, batch: [call, { ...call, integrations: { 'Customer.io': true } }] };
  const calls = splitCalls(batch, { source: 'server', kind: 'batch', receivedAt: new Date(), keepParams: [] });
  expect(calls.map(({ body }) => forward(JSON.parse(body)).length)).toEqual([0, 1]);
});

it.each([{}, LIKE])("takes PHP's empty list for an empty map, with the options %j", async (options) => {
  const group = { type: 'group', groupId: 'g' };
  for (const call of [
    { properties: [], context: [] },
    { type: 'identify', traits: [] },
    { ...group, traits: [] },
    { ...group, traits: { relationshipAttributes: [], objectAttributes: [] } },
  ])
    expect((await run(call, options)).state).toBe('delivered');
  expect((await run({ properties: [1] }, options)).reason).toBe('schema');
});

it('names a view by what it has, or ignores it with a reason', async () => {
  expect((await run({ type: 'page', context: { page: { path: '/a' } } })).operations).toMatchObject([{ name: '/a' }]);
  expect((await run({ type: 'screen', name: null, category: 'Shop' })).operations).toMatchObject([{ name: 'Shop' }]);
  expect(await run({ type: 'page', name: null })).toMatchObject({ state: 'ignored', reason: 'unnamed' });
});

it('acts on a semantic event only when asked, and otherwise warns', async () => {
  const warnings = [expect.stringContaining("like: 'segment'")];
  expect(await run({ event: 'User Deleted' })).toMatchObject({ actions: ['event'], warnings });
  expect(await run({ event: 'User Deleted' }, LIKE)).toMatchObject({ actions: ['delete'], warnings: [] });
  expect(await run({ event: 'User Unsuppressed' }, LIKE)).toMatchObject({ state: 'ignored', reason: 'unsupported' });
  expect(await run({ event: 'Device Deleted' }, LIKE)).toMatchObject({
    state: 'dead',
    detail: expect.stringContaining('token'),
  });
  expect((await run({}, { like: 'Segment' })).detail).toContain("only like: 'segment'");
});

it("lets a browser delete nobody and register no device, but keeps an app's activity", async () => {
  const context = { device: { token: 'push', type: 'iOS' } };
  for (const event of ['User Deleted', 'User Suppressed', 'Device Created or Updated'])
    expect(await run({ event, context }, LIKE, true)).toMatchObject({ state: 'ignored', reason: 'not-allowed' });
  const opened = { event: 'Application Opened', context };
  expect((await run(opened, LIKE, true)).actions).toEqual(['event']);
  expect((await run(opened, LIKE)).actions).toEqual(['add_device', 'event']);
  expect((await run(opened)).actions).toEqual(['event']);
});

it('changes traits and user ids only when asked', async () => {
  const traits = { createdAt: '2026-01-01', birthday: '1970-01-02', deleted_at: '0001-01-01T00:00:00Z' };
  const call = { type: 'identify', userId: 'a@example.com', traits };
  const [[plain], [like]] = [(await run(call)).operations, (await run(call, LIKE)).operations];
  expect([plain.identifiers, plain.attributes]).toEqual([
    { id: call.userId },
    { createdAt: 1767225600, birthday: '1970-01-02' },
  ]);
  expect([like.identifiers, like.attributes]).toEqual([
    { email: call.userId },
    { created_at: 1767225600, birthday: 86_400 },
  ]);
});

it('does not merge a person into themselves when an alias changes only the case of their address', async () => {
  const alias = { type: 'alias', userId: 'ada@example.com', previousId: 'Ada@Example.com' };
  expect((await run(alias, LIKE)).actions).toEqual([]);
  expect((await run({ ...alias, previousId: 'bo@example.com' }, LIKE)).actions).toEqual(['merge']);
  // As ids, the two are different people.
  expect((await run(alias)).actions).toContain('merge');
});
