import {
  deleteAndSuppress,
  identify,
  page,
  sendEmail,
  sendPush,
  track,
  triggerBroadcast,
  upsertObject,
} from 'smp-relay';
import { describe, expect, it } from 'vitest';
import { json } from '../../lib/local/http.js';
import { entryKey } from '../../lib/store/ledger/entries.js';
import { doing, event, task } from '../support/events.js';
import { AWS_DOWN } from '../support/relay.js';
import { once, useRelay } from '../support/shared-relay.js';

const relay = useRelay();
const states = (sent) => relay.outcomes(sent.id).map(({ state }) => state);
const entryOf = (sent) => relay.stores.table.get(entryKey('smp', sent.id));

describe('duplicates', () => {
  it('sends nothing for an event that was delivered or ignored, in the same batch or later', async () => {
    const [sent, other] = [task(), event('other')];
    await relay.deliver(sent, sent, other);
    await relay.deliver(sent, other);
    expect([states(sent), states(other)]).toEqual([
      ['delivered', 'duplicate', 'duplicate'],
      ['ignored', 'duplicate'],
    ]);
    expect(relay.simulator.requests).toHaveLength(1);
    expect(await entryOf(sent)).toMatchObject({ state: 'delivered', duplicates: 2, attempts: 1 });
  });

  it('knows an event with no id by its body', async () => {
    const body = { type: 'task.completed', data: task('no-id').data };
    await relay.deliver(body);
    await relay.deliver(body);
    expect([relay.metric('Delivered'), relay.metric('Duplicates')]).toEqual([1, 1]);
  });

  it('does not drop a sound copy because a broken one shared its batch', async () => {
    const sent = task();
    await relay.deliver({ ...sent, data: {} }, sent);
    expect(states(sent)).toEqual(['dead', 'retrying', 'delivered']);
  });

  it('never lets a failing copy turn a delivered event into a dead one', async () => {
    // A visitor takes no lock, so the second worker does not wait for the first.
    const sent = doing(track({ anonymousId: 'visitor' }, 'x'));
    let release;
    const held = new Promise((resolve) => (release = resolve));
    relay.simulator.interfere = once(() => held.then(() => json(400, {})));
    relay.simulator.refuses = () => states(sent).includes('delivered');
    await relay.post(sent);
    await expect.poll(() => relay.simulator.requests).toHaveLength(1);
    await relay.post(sent);
    await expect.poll(() => states(sent)).toEqual(['delivered']);
    release();
    await relay.drained();
    expect(states(sent)).toEqual(['delivered', 'duplicate']);
    expect(await relay.deadLetters()).toEqual([]);
  });

  it('forgets an event after its retention, though DynamoDB still returns it', async () => {
    const sent = task();
    await relay.deliver(sent);
    await relay.stores.table.update(entryKey('smp', sent.id), { set: { expiresAt: 1 } });
    await relay.deliver(sent);
    expect(states(sent)).toEqual(['delivered', 'delivered']);
    expect(relay.activityOf(sent.data.testerId)).toHaveLength(1);
  });
});

describe('the ledger', () => {
  it('is read and written in batches', async () => {
    const calls = [];
    const forOrder = ['UpdateItem', 'BatchGetItem', 'BatchWriteItem', 'UpdateItem'];
    relay.awsEndpoint.intercept = (call, forward) => (
      call.service === 'dynamodb' && calls.push(call.operation),
      forward()
    );
    await relay.deliver(...Array.from({ length: 10 }, () => task()));
    expect(calls).toEqual(['BatchGetItem', 'BatchGetItem', 'BatchGetItem', ...forOrder, 'BatchWriteItem']);
  });

  it('makes events wait while it is down', async () => {
    relay.awsEndpoint.intercept = (call, forward) => (call.service === 'dynamodb' ? AWS_DOWN : forward());
    const sent = task();
    await relay.post(sent);
    await expect.poll(() => relay.last(sent)).toMatchObject({ state: 'retrying', reason: 'aws-unavailable' });
    expect(relay.simulator.requests).toEqual([]);
    relay.awsEndpoint.intercept = undefined;
    await relay.drained();
    expect(states(sent).at(-1)).toBe('delivered');
  });

  it('writes again what DynamoDB left unprocessed', async () => {
    relay.awsEndpoint.intercept = once(
      ({ input }) => json(200, { UnprocessedItems: input.RequestItems }),
      ({ operation, input }) => operation === 'BatchWriteItem' && JSON.stringify(input).includes('event#'),
    );
    const sent = task();
    await relay.deliver(sent);
    expect(await entryOf(sent)).toMatchObject({ state: 'delivered' });
  });
});

describe('suppression', () => {
  it('leaves a lasting tombstone, and skips and counts every later action for the person', async () => {
    await relay.deliver(doing(deleteAndSuppress({ id: 'gone' }), deleteAndSuppress({ email: 'gone@example.com' })));
    const tombstones = (await relay.ledgerItems()).filter((item) => item.suppressedAt);
    expect(tombstones.map((item) => Object.keys(item).sort().join())).toEqual(
      Array(2).fill('confirmedAt,key,leads,suppressedAt,suppressedBy,version'),
    );

    relay.simulator.requests.length = 0;
    const only = doing(track({ id: 'gone' }, 'x'));
    await relay.deliver(
      only,
      doing(
        sendEmail({ id: 'other' }, { template: 1, to: 'GONE@example.com' }),
        sendEmail({ id: 'other' }, { template: 1, to: 'Gone <gone@example.com>' }),
        sendEmail({ id: 'other' }, { template: 1, to: 'ok@example.com, gone@example.com' }),
        triggerBroadcast(3, { audience: { ids: ['gone', 'stays'] } }),
        upsertObject({ type: 1, id: 'shared' }, { owner: 'gone@example.com', name: 'Shared' }),
      ),
    );
    expect(relay.last(only)).toMatchObject({ state: 'ignored', reason: 'suppressed' });
    expect(relay.simulator.requests.map(({ body }) => body.ids ?? body.batch[0].attributes)).toEqual([
      { name: 'Shared' },
      ['stays'],
    ]);
    expect(relay.metric('SuppressedActions')).toBe(6);
  });

  it("spares a stranger who shares an anonymous id, and keeps a stranger's failing event", async () => {
    await relay.deliver(doing(deleteAndSuppress({ id: 'al' })));
    await relay.deliver(doing(identify({ id: 'al' }, { anonymous_id: 'shared' })));
    const [visit, failing] = [
      doing(track({ anonymousId: 'shared' }, 'x')),
      event('throws', { userId: 'bo', by: { userId: 'al' } }),
    ];
    await relay.deliver(doing(identify({ id: 'carol' }, { anonymous_id: 'shared' })), visit, failing);
    expect(relay.simulator.workspace.people.has('id:carol')).toBe(true);
    expect([relay.last(visit).reason, relay.last(failing).state]).toEqual(['suppressed', 'dead']);
  });

  it('blocks the email of a suppressed id, but not the strangers who share it', async () => {
    const sharing = (id) => doing(identify({ id }, { email: 'team@example.com', plan: 'pro' }));
    await relay.deliver(doing(deleteAndSuppress({ id: 'left' })), sharing('left'), sharing('stayed'));
    await relay.deliver(sharing('joined'));
    const held = ['left', 'stayed', 'joined'].map((id) => relay.simulator.workspace.people.get(`id:${id}`)?.attributes);
    expect(held).toEqual([undefined, { plan: 'pro' }, { plan: 'pro' }]);
  });

  it('finds a suppressed address in an id, a name, or a URL that encodes it', async () => {
    const address = 'zoë+test@example.com';
    await relay.deliver(doing(deleteAndSuppress({ email: address })));
    relay.simulator.requests.length = 0;
    const link = `https://example.com/?${new URLSearchParams({ address })}`;
    const sent = [
      track({ id: address.toUpperCase() }, 'x'),
      sendPush({ id: address }, { template: 1 }),
      triggerBroadcast(1, { audience: { ids: [address.replace('z', 'Z')] } }),
      upsertObject({ type: 1, id: address }, {}),
      page({ id: 'visitor' }, link),
      page({ id: 'visitor' }, `https://example.com/?${new URLSearchParams({ next: link })}`),
    ].map((action) => doing(action));
    await relay.deliver(...sent);
    expect(sent.map((each) => relay.last(each).reason)).toEqual(Array(6).fill('suppressed'));
    expect(relay.simulator.requests).toEqual([]);
    expect((await relay.archived()).filter(({ eventId }) => sent.some(({ id }) => id === eventId))).toEqual([]);
  });

  it('follows an identify from a suppressed email to the id', async () => {
    await relay.deliver(doing(deleteAndSuppress({ email: 'linked@example.com' })));
    await relay.deliver(task('linked'));
    await relay.deliver(doing(track({ id: 'linked' }, 'later')));
    expect(relay.simulator.workspace.people.has('id:linked')).toBe(false);
  });
});
