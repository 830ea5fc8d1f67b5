import { readFileSync } from 'node:fs';
import {
  forward,
  identify,
  on,
  preview,
  sendEmail,
  sendPush,
  sendSms,
  track,
  triggerBroadcast,
  upsertObject,
} from 'smp-relay';
import { describe, expect, it } from 'vitest';
import * as z from 'zod';
import { checkOperation } from '../../lib/local/simulator/shapes.js';
import { CATEGORIES } from '../../lib/rules/action-kinds.js';
import shipped from '../../relay.config.js';
import { EVENT, EVERY_ACTION, previewOf } from '../support/every-action.js';

const operationsOf = async (...actions) => (await previewOf(...actions)).requests.flatMap(({ body }) => body.batch);

describe('actions', () => {
  it('are all listed here', () => {
    expect(EVERY_ACTION.map(({ kind }) => kind).sort()).toEqual(
      Object.keys(CATEGORIES)
        .filter((kind) => CATEGORIES[kind] !== 'message')
        .sort(),
    );
  });

  it.each(EVERY_ACTION)('$kind becomes its exact operation', async ({ action, operation }) => {
    expect(await operationsOf(action)).toEqual([operation]);
    expect(checkOperation(operation).error).toBeUndefined();
  });

  const common = { identifiers: { id: '1' }, transactional_message_id: 5 };
  it.each([
    [
      sendEmail({ id: 1 }, { template: 5, to: 'a@example.com', data: { a: 1, cvv: 2 } }),
      '/send/email',
      { ...common, to: 'a@example.com', headers: {}, message_data: { a: 1 } },
    ],
    [sendSms({ id: 1 }, { template: 5, to: '+15550100' }), '/send/sms', { ...common, to: '+15550100' }],
    [sendPush({ id: 1 }, { template: 5 }), '/send/push', common],
    [
      triggerBroadcast(9, { audience: { segment: 3 }, data: { a: 1 } }),
      '/campaigns/9/triggers',
      { data: { a: 1 }, recipients: { segment: { id: 3 } } },
    ],
    [triggerBroadcast(9, { audience: { ids: [1] } }), '/campaigns/9/triggers', { ids: ['1'], id_ignore_missing: true }],
    [
      triggerBroadcast(9, { audience: { emails: ['a@example.com'] } }),
      '/campaigns/9/triggers',
      { emails: ['a@example.com'], email_ignore_missing: true },
    ],
    [triggerBroadcast(9, { audience: 'default' }), '/campaigns/9/triggers', {}],
  ])('$kind becomes its exact request', async (action, path, body) => {
    expect((await previewOf(action, action)).requests).toEqual([
      { method: 'POST', url: `https://api.customer.io/v1${path}`, body },
    ]);
  });

  it("never let a missing or empty audience reach the UI's", async () => {
    expect(await previewOf(triggerBroadcast(9, { audience: { ids: [] } }))).toMatchObject({
      state: 'ignored',
      requests: [],
    });
    for (const audience of [undefined, {}, { ids: undefined }, { segment: 0 }]) {
      expect(await previewOf(triggerBroadcast(9, { audience }))).toMatchObject({
        reason: 'invalid-action',
        requests: [],
      });
    }
  });

  const many = Object.fromEntries(Array.from({ length: 301 }, (_, index) => [`a${index}`, 1]));
  it.each([
    [
      identify({ id: 1 }, { bio: 'é'.repeat(602) }),
      'attribute "bio" is 1,204 bytes; Customer.io allows 1,000. Shorten it in the rule, for example with truncate().',
    ],
    [identify({ id: 'x'.repeat(151) }, {}), "the person's id is 151 bytes"],
    [identify({ id: 1 }, { ['n'.repeat(151)]: 1 }), 'the name of an attribute is 151 bytes'],
    [identify({ id: 1 }, many), '301 attributes'],
    [track({ id: 1 }, 'n'.repeat(101)), 'the name is 101 bytes'],
    [track({ id: 1 }, 'x', { text: 'x'.repeat(32_000) }), 'Customer.io allows 32,000'],
    [identify({ id: 1, email: 'a' }, {}), 'exactly one of'],
    [identify({ anonymousId: 'a' }, {}), 'exactly one of'],
    [identify({ id: 2 ** 60 }, {}), 'too large to be exact'],
    [upsertObject({ type: 'project', id: 1 }, {}), 'the number that Customer.io gave it'],
    [undefined, 'must return a list of actions'],
  ])('that fail a check send nothing of their event (%#)', async (action, detail) => {
    expect(await previewOf(track({ id: 1 }, 'fine'), action)).toMatchObject({
      state: 'dead',
      requests: [],
      detail: expect.stringContaining(detail),
    });
  });

  it('keep their ULIDs when other actions come and go, and tell repeats and people apart', async () => {
    const [a, b] = [track({ id: 1 }, 'a'), track({ anonymousId: 1 }, 'a')];
    const ids = async (...actions) => (await operationsOf(...actions)).map(({ id }) => id);
    const before = await ids(a, a, b);
    expect(new Set(before).size).toBe(3);
    expect(await ids(track({ id: 1 }, 'new'), b, a, a)).toEqual([expect.any(String), before[2], before[0], before[1]]);
  });
});

describe('rules', () => {
  it('all run when they match, each on its own copy, with async schemas and transforms', async () => {
    const Shout = z.object({
      name: z
        .string()
        .refine(async (name) => name !== '')
        .transform((name) => name.toUpperCase()),
    });
    const rules = [
      on('a.*', ({ data }) => [track({ id: 1 }, (data.name = 'changed'))]),
      on('a.b', Shout, async ({ data }) => [track({ id: 1 }, data.name)]),
      on('ab.*', () => [track({ id: 1 }, 'no')]),
    ];
    const result = await preview(
      { customerio: { region: 'eu' }, rules },
      { ...EVENT, type: 'a.b', data: { name: 'hi' } },
    );
    expect(result).toMatchObject({
      rules: ['a.*', 'a.b'],
      requests: [{ url: 'https://track-eu.customer.io/api/v2/batch' }],
    });
    expect(result.requests[0].body.batch.map(({ name }) => name)).toEqual(['changed', 'HI']);
  });

  it('are warned of when two of them forward one call, but not when one records a name twice', async () => {
    const call = { type: 'track', event: 'Paid', userId: '1', messageId: 'call', timestamp: new Date() };
    const warningsOf = async (...rules) => (await preview({ tracking: {}, rules }, call)).warnings;
    const forwarding = (type) => on(type, ({ data }) => forward(data));
    const twice = on('server.*', () => ['a', 'b'].map((sku) => track({ id: 1 }, 'Item', { sku })));
    expect(await warningsOf(forwarding('server.*'), forwarding('server.track.Paid'))).toEqual([
      expect.stringContaining('recorded twice'),
    ]);
    expect(await warningsOf(twice, forwarding('server.track.Paid'))).toEqual([]);
  });

  it('are warned of when a message is dropped for one with other content', async () => {
    const push = (order, key?) => sendPush({ id: 1 }, { template: 5, data: { order }, key });
    expect((await previewOf(push(1), push(2))).warnings).toEqual([expect.stringContaining('its own key')]);
    expect((await previewOf(push(1), push(1), push(2, 'second'))).warnings).toEqual([]);
  });

  it('as shipped, turn the documented project.completed into an object', async () => {
    const { requests } = await preview(shipped, readFileSync('samples/project-completed.json'));
    expect(requests[0].body.batch).toMatchObject([
      { type: 'object', identifiers: { object_id: 'proj_7H8K2' }, attributes: { completed_at: 1777732329 } },
    ]);
  });
});
