import {
  addDevice,
  deletePerson,
  identify,
  merge,
  relate,
  sendEmail,
  sendPush,
  track,
  triggerBroadcast,
  unsubscribe,
  upsertObject,
} from 'smp-relay';
import { describe, expect, it } from 'vitest';
import { json } from '../../lib/local/http.js';
import { planReplay } from '../../lib/operator/archive/replay.js';
import { dropDead } from '../../lib/operator/dlq/change.js';
import { erasePeople } from '../../lib/operator/erase/erase.js';
import { lastWritesKey } from '../../lib/store/ledger/last-writes.js';
import { releaseLock, requestLock } from '../../lib/store/ledger/locks.js';
import { personHasher } from '../../lib/store/ledger/tombstones.js';
import { readHashKey } from '../../lib/store/secrets/vault.js';
import { createHasher } from '../../lib/values/hashes.js';
import { at, doing, unique } from '../support/events.js';
import { consumerTimeout } from '../support/relay.js';
import { once, useRelay } from '../support/shared-relay.js';

const relay = useRelay({ editTemplate: consumerTimeout(9) });
const heldFor = ({ id }) => relay.simulator.workspace.people.get(`id:${id}`)?.attributes;
const sentActions = () => relay.simulator.requests.map(({ body }) => body.batch.map(({ action }) => action).join());

/** Three people whom Customer.io has, each with an attribute of their own. */
function people() {
  const [a, b, c] = ['a', 'b', 'c'].map((name) => ({ id: unique(name) }));
  for (const identifiers of [a, b, c])
    relay.simulator.workspace.apply({
      type: 'person',
      action: 'identify',
      identifiers,
      timestamp: 1,
      attributes: { [identifiers.id[0]]: 1 },
    });
  relay.simulator.applyDelayMs = ({ action }) => (action === 'merge' ? 790 : 0);
  return [a, b, c];
}

describe('a merge', () => {
  it('goes before a newer write of its secondary, and holds up nobody else', async () => {
    const [a, b, c] = people();
    const events = [doing(merge(a, b)), doing(identify(b, { again: 1 })), doing(identify(c, {}))];
    await relay.deliver(...events.map((event, index) => at(30 - index, event)).reverse());
    expect(sentActions()).toEqual(['identify', 'merge', 'identify']);
    expect([heldFor(a), heldFor(b)]).toEqual([{ a: 1, b: 1 }, { again: 1 }]);
  });

  it('is superseded, as a deletion is, once a newer write of its secondary has been delivered', async () => {
    const [a, b] = people();
    const late = at(20, doing(merge(a, b)));
    await relay.deliver(at(10, doing(identify(b, { again: 1 }))));
    await relay.deliver(late);
    expect([heldFor(b), relay.last(late).reason]).toEqual([{ b: 1, again: 1 }, 'superseded']);
  });

  it("carries the secondary's attributes before its own event deletes the secondary", async () => {
    const [a, b] = people();
    await relay.deliver(doing(merge(a, b), deletePerson(b)));
    expect([sentActions(), heldFor(a)]).toEqual([['merge', 'delete'], { a: 1, b: 1 }]);
  });

  it('goes before a newer deletion of its primary, so that both are gone', async () => {
    const [a, b] = people();
    await relay.deliver(at(10, doing(deletePerson(a))), at(20, doing(merge(a, b))));
    expect([heldFor(a), heldFor(b)]).toEqual([undefined, undefined]);
  });

  it('keeps its place before a deletion when both are tried again', async () => {
    const [a, b] = people();
    relay.simulator.interfere = once(
      () => json(503, {}),
      ({ body }) => body.batch[0].action === 'merge',
    );
    await relay.deliver(doing(identify(b, { more: 1 }), merge(a, b), deletePerson(b)));
    expect([sentActions(), heldFor(a)]).toEqual([['identify', 'merge', 'merge', 'delete'], { a: 1, b: 1, more: 1 }]);
  });

  it('does not fill in again what a newer event clears', async () => {
    const [a, b] = people();
    await relay.deliver(at(20, doing(merge(a, b))), at(10, doing(identify(a, { b: null }))));
    expect([heldFor(a), heldFor(b)]).toEqual([{ a: 1 }, undefined]);
  });

  it('shares a request with other merges into the same person, and holds up no opt-out of theirs', async () => {
    const [a, b, c] = people();
    await relay.deliver(at(30, doing(merge(a, b))), at(20, doing(merge(a, c))));
    const optOut = doing(unsubscribe(a));
    await relay.deliver(optOut);
    expect([sentActions(), relay.outcomes(optOut.id).length]).toEqual([['merge,merge', 'identify'], 1]);
  });

  it('keeps its place before a newer write while another worker holds its primary', async () => {
    const [a, b] = people();
    const { table } = relay.stores;
    const hash = personHasher(createHasher(await readHashKey(relay.stores.vault, relay.outputs.HashKeyArn)));
    await requestLock(
      table,
      'batch_other',
      new Set([lastWritesKey(hash({ kind: 'id', value: a.id }))]),
      Date.now() + 60_000,
    );
    for (const sent of [at(20, doing(merge(a, b))), at(10, doing(identify(b, { again: 1 })))]) {
      await relay.post(sent);
      await expect.poll(() => relay.last(sent)?.reason).toBe('waiting-for-order');
    }
    await releaseLock(table, 'batch_other', []);
    await relay.drained();
    expect([heldFor(a), heldFor(b)]).toEqual([{ a: 1, b: 1 }, { again: 1 }]);
  });

  it('shares a request with no merge that depends on it', async () => {
    const [a, b, c] = people();
    await relay.deliver(doing(merge(b, c), merge(a, b)));
    expect([sentActions(), heldFor(a)]).toEqual([['merge', 'merge'], { a: 1, b: 1, c: 1 }]);
  });
});

describe('what happened before a merge, and is sent after it,', () => {
  const profileOf = ({ id }) => relay.simulator.workspace.people.get(`id:${id}`);

  it('reaches the person who remains, through a chain of merges, and its record names them all', async () => {
    const [a, b, c] = people();
    const team = { type: 1, id: unique('team') };
    await relay.deliver(at(20, doing(merge(b, c))), at(10, doing(merge(a, b))));
    const late = at(
      30,
      doing(
        track(c, 'purchase'),
        identify(c, { id: c.id, late: 1 }),
        upsertObject(team, {}),
        relate(c, team),
        sendEmail(c, { template: 1, to: 'late@example.com' }),
      ),
    );
    await relay.deliver(late);
    expect([heldFor(a), heldFor(b), heldFor(c)]).toEqual([{ a: 1, b: 1, c: 1, late: 1 }, undefined, undefined]);
    expect([relay.activityOf(a.id).length, [...profileOf(a).relationships.keys()]]).toEqual([1, [`1/${team.id}`]]);
    expect(relay.sentTo('late@example.com').map(({ body }) => body.identifiers)).toEqual([a]);
    const record = (await relay.archived()).find(({ eventId }) => eventId === late.id);
    expect(JSON.parse(record.actions)[0]).toMatchObject({ person: c, redirectedTo: a, state: 'sent' });
    expect(record.people).toHaveLength(4);
  });

  it('keeps its ULID, and does not replace what either person set later', async () => {
    const [a, b] = people();
    const first = at(40, doing(track(b, 'purchase'), identify(b, { plan: 'old', seats: 1, role: 'x' })));
    await relay.deliver(first);
    await relay.deliver(
      at(30, doing(identify(b, { plan: 'new' }), identify(a, { seats: 2 }))),
      at(10, doing(merge(a, b))),
    );
    await (await planReplay(relay.stores, { id: [first.id] })).run();
    await relay.drained();
    expect(relay.simulator.requests.flatMap(({ body }) => body.batch).slice(-2)).toMatchObject([
      { identifiers: a },
      { identifiers: a },
    ]);
    expect([relay.activityOf(a.id).length, heldFor(a)]).toEqual([1, { a: 1, b: 1, plan: 'new', seats: 2, role: 'x' }]);
  });

  it('does not replace, in a replay, a value that the merge kept', async () => {
    const [a, b] = people();
    const signUp = at(30, doing(identify(b, { name: 'B' })));
    await relay.deliver(at(40, doing(identify(a, { name: 'A' }))), signUp, at(10, doing(merge(a, b))));
    await (await planReplay(relay.stores, { id: [signUp.id] })).run();
    await relay.drained();
    expect([heldFor(a).name, relay.last(signUp).reason]).toEqual(['A', 'superseded']);
  });

  it('follows the first of several repeats of a merge, though the last was retried', async () => {
    const [a, b] = people();
    for (const secondsAgo of [40, 30]) await relay.deliver(at(secondsAgo, doing(merge(a, b))));
    relay.simulator.interfere = once(() => json(503, {}));
    await relay.deliver(at(20, doing(merge(a, b))));
    await relay.deliver(at(50, doing(track(b, 'purchase'))));
    expect(relay.activityOf(a.id)).toHaveLength(1);
  });

  it('stays with its own person if the merge expired and was dropped', async () => {
    const [a, b] = people();
    const merging = at(10, doing(merge(a, b)));
    relay.simulator.interfere = () => json(503, {});
    relay.poller.editRecord = (record) => (record.attributes.SentTimestamp = String(Date.now() - 73 * 3_600_000));
    await relay.deliver(merging);
    relay.simulator.interfere = relay.poller.editRecord = undefined;
    await dropDead(relay.stores, { id: [merging.id] });
    await relay.deliver(at(20, doing(track(b, 'purchase'))));
    expect(relay.activityOf(b.id)).toHaveLength(1);
  });

  it('reaches them too if the other worker was sending the merge when it began', async () => {
    const [a, b] = people();
    const late = at(20, doing(track(b, 'purchase')));
    // The merge is sent while this event is between reading the redirects and taking the lock.
    relay.awsEndpoint.intercept = once(
      async (_, forward) => {
        await relay.post(at(10, doing(merge(a, b))));
        await expect.poll(() => relay.logs().some(({ state }) => state === 'delivered'), { interval: 5 }).toBe(true);
        return forward();
      },
      ({ input }) => input.Key?.key.S === 'announcements',
    );
    await relay.deliver(late);
    expect([relay.activityOf(a.id).length, heldFor(b)]).toEqual([1, undefined]);
  });

  it('does not delete the person who remains, nor bring back what was deleted before the merge', async () => {
    const [a, b] = people();
    await relay.deliver(at(40, doing(deletePerson(b))), at(30, doing(identify(b, {}))), at(10, doing(merge(a, b))));
    const late = [at(20, doing(deletePerson(b))), at(50, doing(track(b, 'purchase')))];
    await relay.deliver(...late);
    expect([heldFor(a), ...late.map((each) => relay.last(each).reason)]).toEqual([
      { a: 1 },
      'superseded',
      'superseded',
    ]);
  });

  it('stays with its own person if Customer.io refused the merge', async () => {
    const [a, b] = people();
    relay.simulator.refuses = ({ action }) => action === 'merge';
    await relay.deliver(at(10, doing(merge(a, b))));
    await relay.deliver(at(20, doing(track(b, 'purchase'))));
    expect(relay.activityOf(b.id)).toHaveLength(1);
  });

  it.each([0, 1])(
    'follows a redirect that shows nobody, and that erasing either person removes (%i)',
    async (index) => {
      const [a, b] = people();
      const redirects = async () => (await relay.ledgerItems()).flatMap((item) => item.redirects?.L ?? []);
      const before = await redirects();
      await relay.deliver(at(10, doing(merge(a, b))));
      const stored = (await redirects()).map(({ M }) => Buffer.from(M.primary.S, 'base64'));
      expect([stored.length > before.length, stored.join().includes(a.id)]).toEqual([true, false]);
      await erasePeople(relay.stores, [{ kind: 'id', value: [a, b][index].id }], { wait: 0 });
      await relay.deliver(at(20, doing(track(b, 'purchase'))));
      expect([(await redirects()).length, relay.activityOf(a.id), relay.activityOf(b.id)]).toEqual([
        before.length,
        [],
        [],
      ]);
    },
  );
});

describe('an action that needs another to have been applied', () => {
  const device = { token: 't', platform: 'ios' };
  const waited = () => relay.simulator.requests[1].at - relay.simulator.requests[0].at;

  it.each([
    ['merge', [identify({ id: 'm1' }, {}), identify({ id: 'm2' }, {}), merge({ id: 'm1' }, { id: 'm2' })]],
    ['broadcast', [identify({ id: 'b' }, {}), triggerBroadcast(1, { audience: { ids: ['b'] } })]],
    ['push', [addDevice({ id: 'p' }, device), sendPush({ id: 'p' }, { template: 1 })]],
    ['mere update', [identify({ id: 'u' }, {}), identify({ id: 'u' }, { _update: true })]],
  ])('waits for Customer.io, and sends nothing twice, as a %s does', async (_, actions) => {
    await relay.deliver(doing(...actions));
    expect([relay.simulator.requests.length, waited() > 700]).toEqual([2, true]);
  });

  it('waits too when a newer event sends that other in its place', async () => {
    const adding = addDevice({ id: 'q' }, device);
    await relay.deliver(at(20, doing(adding, sendPush({ id: 'q' }, { template: 1 }))), at(10, doing(adding)));
    expect(waited()).toBeGreaterThan(700);
  });
});
