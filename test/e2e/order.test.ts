import {
  deleteObject,
  deletePerson,
  identify,
  merge,
  relate,
  track,
  unrelate,
  unsubscribe,
  upsertObject,
} from 'smp-relay';
import { beforeEach, describe, expect, it } from 'vitest';
import { json } from '../../lib/local/http.js';
import { awsError } from '../../lib/local/aws/secrets-manager.js';
import { planReplay } from '../../lib/operator/archive/replay.js';
import { dropDead } from '../../lib/operator/dlq/change.js';
import { readLocks, releaseLock, requestLock } from '../../lib/store/ledger/locks.js';
import { lastWritesKey } from '../../lib/store/ledger/last-writes.js';
import { personHasher } from '../../lib/store/ledger/tombstones.js';
import { readHashKey } from '../../lib/store/secrets/vault.js';
import { createHasher } from '../../lib/values/hashes.js';
import { at, doing, task, unique } from '../support/events.js';
import { tempFile } from '../support/files.js';
import { consumerTimeout } from '../support/relay.js';
import { once, useRelay } from '../support/shared-relay.js';

const relay = useRelay({ editTemplate: consumerTimeout(9) });
const states = (sent) => relay.outcomes(sent.id).map(({ state }) => state);
const newPerson = () => ({ id: unique('person') });
/** As late as the relay allows for, and deletes latest, so that whatever is sent too soon after one is applied before it. */
beforeEach(() => void (relay.simulator.applyDelayMs = ({ action }) => (action === 'delete' ? 790 : 0)));
const heldFor = ({ id }) => relay.simulator.workspace.people.get(`id:${id}`)?.attributes;
const sentActions = () => relay.simulator.requests.map(({ body }) => body.batch.map(({ action }) => action));

async function oneByOne(...events) {
  for (const sent of events) await relay.deliver(sent);
}

/** Has Customer.io fail an event once, and keeps it off the queue until the function that this gives is called. */
async function leaveRetrying(sent) {
  let entry;
  relay.simulator.interfere = once(() => json(503, {}));
  relay.awsEndpoint.intercept = once(
    ({ input }, forward) => forward({ ...input, Entries: [{ ...(entry = input.Entries[0]), VisibilityTimeout: 600 }] }),
    ({ operation }) => operation === 'ChangeMessageVisibilityBatch',
  );
  await relay.post(sent);
  await expect.poll(() => states(sent)).toEqual(['retrying']);
  return async () => {
    await relay.emulators.sqs('ChangeMessageVisibility', {
      QueueUrl: relay.outputs.QueueUrl,
      ReceiptHandle: entry.ReceiptHandle,
      VisibilityTimeout: 0,
    });
    await relay.drained();
  };
}

async function postAndFinish(sent) {
  await relay.post(sent);
  await expect.poll(() => states(sent).at(-1)).toMatch(/delivered|ignored/);
}

describe.each([
  ['in one batch', (...events) => relay.deliver(...events)],
  ['one after another', oneByOne],
])('an older event that comes second, %s,', (_, deliver) => {
  const workspace = () => relay.simulator.workspace;
  const fresh = () => ({ object: { type: 1, id: unique('object') }, person: { id: unique('person') } });

  it("leaves the newer one's attributes alone, and lands its others", async () => {
    const { object } = fresh();
    await deliver(
      at(10, doing(upsertObject(object, { status: 'done' }))),
      at(20, doing(upsertObject(object, { status: 'open', name: 'A' }))),
    );
    expect(workspace().objects.get(`1/${object.id}`)).toEqual({ status: 'done', name: 'A' });
  });

  it('does not bring back a deleted object, person or relationship', async () => {
    const [a, b, c] = [fresh(), fresh(), fresh()];
    const older = at(
      20,
      doing(
        upsertObject(a.object, { x: 1 }),
        relate(a.person, a.object),
        identify(b.person, { x: 1 }),
        relate(c.person, c.object),
      ),
    );
    await deliver(at(10, doing(deleteObject(a.object), deletePerson(b.person), unrelate(c.person, c.object))), older);
    expect(
      [a, b, c].map(
        ({ person, object }) => workspace().people.has(`id:${person.id}`) || workspace().objects.has(`1/${object.id}`),
      ),
    ).toEqual([false, false, false]);
    expect(relay.last(older)).toMatchObject({ state: 'ignored', reason: 'superseded' });
  });

  const all = (topics) => ({ cio_subscription_preferences: { topics } });
  const one = (topic, value) => ({ [`cio_subscription_preferences.topics.${topic}`]: value });
  it.each([
    ['sets a topic that the newer one leaves alone', one('b', true), one('a', false), { a: false, b: true }],
    ['resets no topic that the newer one set', all({ a: true, b: true }), one('a', false), { a: false, b: true }],
    ['resets no topic that it leaves out', all({ b: true }), one('a', false), { a: false, b: true }],
    ['sets no topic that the newer one reset', one('b', true), all({ a: false }), { a: false }],
    ['gives way to a newer object of topics', all({ a: true, b: true }), all({ a: false }), { a: false }],
  ])('%s', async (_, older, newer, topics) => {
    const person = newPerson();
    await deliver(at(10, doing(identify(person, newer))), at(20, doing(identify(person, older))));
    expect(heldFor(person)).toEqual(all(topics));
  });

  it('does not remove what the newer one wrote', async () => {
    const { object, person } = fresh();
    await deliver(
      at(10, doing(upsertObject(object, { x: 1 }), relate(person, object, { role: 'lead' }))),
      at(20, doing(unrelate(person, object), deleteObject(object))),
    );
    expect([...workspace().people.get(`id:${person.id}`).relationships.values()]).toEqual([{ role: 'lead' }]);
  });
});

describe('order', () => {
  it.each([true, false])(
    'lets an older event land when Customer.io refuses the newer one (same batch: %s)',
    async (together) => {
      const object = { type: 1, id: unique('object') };
      relay.simulator.refuses = (operation) => operation.attributes.status === 'bad';
      const events = [
        at(10, doing(upsertObject(object, { status: 'bad' }))),
        at(20, doing(upsertObject(object, { status: 'open' }))),
      ];
      for (const batch of together ? [events] : events.map((one) => [one])) await relay.deliver(...batch);
      expect(relay.simulator.workspace.objects.get(`1/${object.id}`)).toEqual({ status: 'open' });
    },
  );

  it('keeps the last-write times of both workers when they write the same object at once', async () => {
    const object = { type: 1, id: unique('object') };
    const [slow, quick] = [
      at(10, doing(upsertObject(object, { a: 'new' }))),
      at(10, doing(upsertObject(object, { b: 'new' }))),
    ];
    relay.simulator.interfere = once(async (_, apply) => {
      await relay.post(quick);
      await expect.poll(() => relay.last(quick)).toMatchObject({ reason: 'waiting-for-order' });
      return apply();
    });
    await relay.deliver(slow);
    await relay.deliver(at(20, doing(upsertObject(object, { a: 'old', b: 'old' }))));
    expect(relay.simulator.workspace.objects.get(`1/${object.id}`)).toEqual({ a: 'new', b: 'new' });
  });

  it('sends a deletion before the newer write in its batch, and gives Customer.io time to apply it', async () => {
    const person = newPerson();
    await relay.deliver(at(30, doing(identify(person, { old: 1 }))));
    await relay.deliver(at(10, doing(identify(person, { new: 1 }))), at(20, doing(deletePerson(person))));
    const [, deletion, write] = relay.simulator.requests;
    expect([sentActions(), heldFor(person)]).toEqual([[['identify'], ['delete'], ['identify']], { new: 1 }]);
    expect(write.at - deletion.at).toBeGreaterThan(700);
  });

  it('waits after a deletion in an earlier batch too', async () => {
    const person = newPerson();
    await oneByOne(at(20, doing(deletePerson(person))), at(10, doing(identify(person, { new: 1 }))));
    const [deletion, write] = relay.simulator.requests;
    expect([heldFor(person), write.at - deletion.at > 790]).toEqual([{ new: 1 }, true]);
  });

  it('holds up nobody else while an event waits', async () => {
    const [person, other] = [newPerson(), newPerson()];
    const [returning, unrelated] = [at(10, doing(identify(person, {}))), doing(identify(other, {}))];
    await relay.deliver(at(20, doing(deletePerson(person))), returning, unrelated);
    const sentFor = relay.simulator.requests.flatMap(({ body }) => body.batch.map(({ identifiers }) => identifiers));
    expect([sentFor, states(returning), states(unrelated)]).toEqual([
      [person, other, person],
      ['retrying', 'delivered'],
      ['delivered'],
    ]);
  });

  it('waits before it changes again a value that Customer.io may not have applied yet', async () => {
    const object = { type: 1, id: unique('object') };
    relay.simulator.applyDelayMs = ({ attributes }) => (attributes.status === 'open' ? 790 : 0);
    await oneByOne(
      at(20, doing(upsertObject(object, { status: 'open' }))),
      at(10, doing(upsertObject(object, { status: 'done' }))),
    );
    expect(relay.simulator.workspace.objects.get(`1/${object.id}`)).toEqual({ status: 'done' });
  });

  it('does not wait to repeat a value, to set another attribute, or to record activity', async () => {
    const person = newPerson();
    const events = [{ a: 1 }, { a: 1 }, { b: 2 }].map((values) => doing(identify(person, values), track(person, 'x')));
    await oneByOne(...events);
    expect(events.flatMap(states)).toEqual(['delivered', 'delivered', 'delivered']);
  });

  it.each([
    [true, { old: 1 }],
    [false, {}],
  ])('sends a dead deletion before the next event, unless it was dropped (dropped: %s)', async (drops, left) => {
    const person = newPerson();
    await relay.deliver(at(30, doing(identify(person, { old: 1 }))));
    const closing = at(20, doing(deletePerson(person)));
    relay.simulator.interfere = () => json(503, {});
    relay.poller.editRecord = (record) => (record.attributes.SentTimestamp = String(Date.now() - 73 * 3_600_000));
    await relay.deliver(closing);
    relay.simulator.interfere = relay.poller.editRecord = undefined;
    expect(relay.last(closing).reason).toBe('expired');
    if (drops) await dropDead(relay.stores, { id: [closing.id] });
    await relay.deliver(doing(track(person, 'page view')));
    expect(heldFor(person)).toEqual(left);
  });

  it('lands a deletion that is still retrying before the newer write, and not again after it', async () => {
    const person = newPerson();
    await relay.deliver(at(30, doing(identify(person, { old: 1 }))));
    const closing = at(20, doing(deletePerson(person)));
    const retry = await leaveRetrying(closing);
    await postAndFinish(at(10, doing(identify(person, { new: 1 }))));
    await retry();
    expect([heldFor(person), states(closing)]).toEqual([{ new: 1 }, ['retrying', 'delivered']]);
  });

  it('lands an older deletion when the newer write came first but is still retrying', async () => {
    const person = newPerson();
    await relay.deliver(at(30, doing(identify(person, { old: 1 }))));
    const retry = await leaveRetrying(at(10, doing(identify(person, { new: 1 }))));
    await postAndFinish(at(20, doing(deletePerson(person))));
    await retry();
    expect(heldFor(person)).toEqual({ new: 1 });
  });

  it('supersedes a deletion first seen after a newer write was delivered', async () => {
    const person = newPerson();
    const late = at(20, doing(deletePerson(person)));
    await oneByOne(at(30, doing(identify(person, { old: 1 }))), at(10, doing(identify(person, { new: 1 }))), late);
    expect([heldFor(person), relay.last(late).reason]).toEqual([{ old: 1, new: 1 }, 'superseded']);
  });

  it('does not let newer activity save the data of a person who was deleted', async () => {
    const person = newPerson();
    await oneByOne(
      at(30, doing(identify(person, { old: 1 }))),
      at(10, doing(track(person, 'x'))),
      at(20, doing(deletePerson(person))),
    );
    expect(heldFor(person)).toEqual({});
  });

  it('does not let a refused deletion outrank or hold up a write', async () => {
    const person = newPerson();
    relay.simulator.refuses = ({ action }) => action === 'delete';
    await oneByOne(at(10, doing(deletePerson(person))), at(20, doing(identify(person, { a: 1 }))));
    expect([sentActions(), heldFor(person)]).toEqual([[['delete'], ['identify']], { a: 1 }]);
  });

  it.each([5 * 3600, 1e9])('does not let a time %i s ahead outrank an opt-out or a deletion', async (seconds) => {
    const [leaves, closes] = [newPerson(), newPerson()];
    const ahead = [leaves, closes].flatMap((who) => [identify(who, { unsubscribed: false }), track(who, 'x')]);
    await relay.deliver(at(-seconds, doing(...ahead)));
    const timestamps = relay.simulator.requests[0].body.batch.map(({ timestamp }) => timestamp);
    expect(Math.max(...timestamps)).toBeLessThanOrEqual(Date.now() / 1000);
    await relay.deliver(doing(unsubscribe(leaves), deletePerson(closes)));
    expect([heldFor(leaves), heldFor(closes)]).toEqual([{ unsubscribed: true }, undefined]);
  });

  it('does not let a newer update, which creates nobody, save a person from deletion', async () => {
    const person = newPerson();
    await oneByOne(
      at(30, doing(identify(person, { old: 1 }))),
      at(10, doing(identify(person, { _update: true, plan: 'pro' }))),
      at(20, doing(deletePerson(person))),
    );
    expect(heldFor(person)).toBeUndefined();
  });

  it('creates a person whose every attribute a newer update replaces', async () => {
    const person = newPerson();
    await relay.deliver(
      at(20, doing(identify(person, { plan: 'free' }))),
      at(10, doing(identify(person, { _update: true, plan: 'pro' }))),
    );
    const sent = relay.simulator.requests.map(({ body }) => body.batch[0].attributes);
    expect(sent).toEqual([{}, { _update: true, plan: 'pro' }]);
  });

  it('holds only what it goes on with, and lands the deletions of what it hands back', async () => {
    const [busy, person] = [newPerson(), newPerson()];
    await relay.deliver(at(30, doing(identify(person, { old: 1 }))));
    const hash = personHasher(createHasher(await readHashKey(relay.stores.vault, relay.outputs.HashKeyArn)));
    const keyOf = ({ id }) => lastWritesKey(hash({ kind: 'id', value: id }));
    const { table } = relay.stores;
    await requestLock(table, 'batch_other', new Set([keyOf(busy)]), Date.now() + 60_000);

    let holders;
    relay.simulator.interfere = once(async (_, apply) => {
      const { others } = await readLocks(table, 'batch_other');
      holders = [busy, person].map((who) => others.filter(({ covers }) => covers(keyOf(who))).length);
      await releaseLock(table, 'batch_other', []);
      return apply();
    });
    await relay.deliver(
      at(20, doing(deletePerson(person), identify(busy, {}))),
      at(10, doing(identify(person, { new: 1 }))),
    );
    expect([holders, heldFor(person)]).toEqual([[0, 1], { new: 1 }]);
  });
});

describe('unsubscribed', () => {
  const optIn = (person) => identify(person, { unsubscribed: false, plan: 'pro' });
  const importing = async (rows) => {
    await relay.cli([
      'import',
      tempFile('rows.csv', `userId,timestamp,unsubscribed,plan\n${rows}`),
      '--as',
      'people',
      '--yes',
    ]);
    await relay.drained();
  };

  it('follows a newer opt-in, though the opt-out reached Customer.io undated and after its time', async () => {
    const person = newPerson();
    await oneByOne(at(20, doing(unsubscribe(person))), at(10, doing(optIn(person))));
    expect(heldFor(person)).toEqual({ unsubscribed: false, plan: 'pro' });
  });

  it('lands after a newer merge of the person into themselves, which is not sent', async () => {
    const email = `${unique('same')}@example.com`;
    const merging = at(10, doing(merge({ email }, { email: email.toUpperCase() })));
    await oneByOne(merging, at(20, doing(unsubscribe({ email }))));
    expect([relay.last(merging).reason, sentActions()]).toEqual(['no-action', [['identify']]]);
  });

  it('is left out of an older opt-in, rather than left to Customer.io to drop', async () => {
    const person = newPerson();
    await oneByOne(at(10, doing(unsubscribe(person))), at(20, doing(optIn(person))));
    expect(relay.simulator.requests[1].body.batch[0].attributes).toEqual({ plan: 'pro' });
  });

  it("has no date when it is a topic's, however that is written, so that Customer.io cannot drop it", async () => {
    const choices = [false, true].flatMap((topic_1) => [
      { cio_subscription_preferences: { topics: { topic_1, topic_2: true } } },
      { cio_subscription_preferences: JSON.stringify({ topics: { topic_1 } }) },
      { 'cio_subscription_preferences.topics.topic_1': topic_1 },
    ]);
    await relay.deliver(at(3600, doing(...choices.map((choice) => identify(newPerson(), choice)))));
    const areDated = relay.simulator.requests[0].body.batch.map((operation) => 'timestamp' in operation);
    expect(areDated).toEqual([false, false, false, true, true, true]);
  });

  it('stays as Customer.io has it when an older opt-in comes after a newer update', async () => {
    const person = newPerson();
    const timestamp = Math.floor(Date.now() / 1000) - 20;
    const attributes = { unsubscribed: true };
    relay.simulator.workspace.apply({ type: 'person', action: 'identify', identifiers: person, timestamp, attributes });
    await oneByOne(at(10, doing(identify(person, { name: 'Jo' }))), at(30, doing(optIn(person))));
    expect(heldFor(person)).toEqual({ unsubscribed: true, name: 'Jo', plan: 'pro' });
  });

  it('is not undone by a late opt-in of someone who was merged into the person', async () => {
    const [primary, secondary] = [newPerson(), newPerson()];
    await oneByOne(
      at(30, doing(unsubscribe(primary), identify(secondary, {}))),
      at(10, doing(merge(primary, secondary))),
      at(20, doing(optIn(secondary))),
    );
    expect(heldFor(primary)).toEqual({ unsubscribed: true, plan: 'pro' });
  });

  it('lands for a topic from an old imported row, and is ordered though it is JSON text', async () => {
    const person = newPerson();
    const choosing = (topic_1) => ({ cio_subscription_preferences: JSON.stringify({ topics: { topic_1 } }) });
    await relay.deliver(at(30, doing(identify(person, choosing(true)))));
    const row = { userId: person.id, timestamp: '2020-01-01', ...choosing(false) };
    await relay.cli(['import', tempFile('rows.json', JSON.stringify([row])), '--as', 'people', '--yes']);
    await relay.drained();
    await relay.deliver(at(20, doing(identify(person, choosing(true)))));
    expect(heldFor(person)).toEqual({ cio_subscription_preferences: { topics: { topic_1: false } } });
  });

  describe('for a topic is not reset by an older object of topics', () => {
    const off = { 'cio_subscription_preferences.topics.a': false };
    const others = (person) => doing(identify(person, { cio_subscription_preferences: { topics: { b: true } } }));
    const topicsOf = (person) => heldFor(person).cio_subscription_preferences.topics;

    it('when it was imported', async () => {
      const person = newPerson();
      const row = { userId: person.id, timestamp: '2020-01-01', ...off };
      await relay.cli(['import', tempFile('rows.json', JSON.stringify([row])), '--as', 'people', '--yes']);
      await relay.drained();
      await relay.deliver(at(30, others(person)));
      expect(topicsOf(person)).toEqual({ a: false, b: true });
    });

    it('when it was redirected by a merge', async () => {
      const [person, secondary] = [newPerson(), newPerson()];
      await relay.deliver(at(40, doing(identify(person, {}), identify(secondary, {}))));
      await oneByOne(
        at(10, doing(merge(person, secondary))),
        at(20, doing(identify(secondary, off))),
        at(30, others(person)),
      );
      expect(topicsOf(person)).toEqual({ a: false, b: true });
    });

    it('or dropped for a newer object that could reset nothing', async () => {
      const person = newPerson();
      const newest = at(10, doing(identify(person, { 'cio_subscription_preferences.topics.c': true })));
      await oneByOne(newest, at(20, others(person)), at(30, doing(identify(person, off))));
      expect(topicsOf(person)).toEqual({ a: false, b: true, c: true });
    });
  });

  it('keeps the date of an opt-in, so that it cannot undo an opt-out made in Customer.io since', async () => {
    const sent = at(3600, doing(optIn(newPerson())));
    await relay.deliver(sent);
    expect(relay.simulator.requests[0].body.batch[0].timestamp).toBe(Math.floor(Date.parse(sent.createdAt) / 1000));
  });

  it.each([
    ['unsubscribed', { unsubscribed: true }],
    ['a topic', { cio_subscription_preferences: { topics: { topic_1: false } } }],
  ])('is held back by a replay when an identify sets %s', async (_, choice) => {
    const person = newPerson();
    const sent = doing(identify(person, choice), track(person, 'x'));
    await relay.deliver(sent);
    for (const allowDestructive of [false, true]) {
      await (await planReplay(relay.stores, { id: [sent.id], allowDestructive })).run();
      await relay.drained();
    }
    expect(sentActions()).toEqual([['identify', 'event'], ['event'], ['identify', 'event']]);
  });

  it('lands from an old imported row only as an opt-out', async () => {
    const [leaves, stays] = [newPerson(), newPerson()];
    await relay.deliver(doing(optIn(leaves), unsubscribe(stays)));
    await importing(`${leaves.id},2020-01-01,true,free\n${stays.id},2020-01-01,false,free\n`);
    await relay.deliver(at(5, doing(optIn(leaves))));
    expect([heldFor(leaves), heldFor(stays)]).toEqual([
      { unsubscribed: true, plan: 'pro' },
      { unsubscribed: true, plan: 'free' },
    ]);
  });

  it('lands from an imported row older than a deletion, though its first attempt saved its last-write time and failed', async () => {
    const person = newPerson();
    await relay.deliver(doing(deletePerson(person)));
    let writes = 0;
    // The last-write times are stored but the answer is lost, and then they cannot be rolled back.
    relay.awsEndpoint.intercept = async ({ operation }, forward) => {
      if (operation !== 'BatchWriteItem' || ++writes > 2) return forward();
      if (writes === 1) await forward();
      return awsError(400, 'Lost', 'lost');
    };
    await importing(`${person.id},2020-01-01,true,free\n`);
    expect([writes > 2, heldFor(person)]).toEqual([true, { unsubscribed: true }]);
  });
});

describe('a worker that dies after sending', () => {
  const crash = () => once((_, apply) => (apply(), void relay.consumer.busy.forEach((execution) => execution.kill())));

  it('lets no older event win, and delays others until its lock lapses, however old they are', async () => {
    const object = { type: 1, id: unique('object') };
    const [newer, older, stranger] = [
      at(10, doing(upsertObject(object, { v: 2 }))),
      at(20, doing(upsertObject(object, { v: 1 }))),
      task(),
    ];
    relay.poller.editRecord = (record) => (record.attributes.SentTimestamp = String(Date.now() - 73 * 3_600_000));
    relay.simulator.interfere = crash();
    await relay.post(newer);
    await expect.poll(() => relay.simulator.requests).toHaveLength(1);
    await relay.deliver(older, stranger);
    expect(relay.simulator.requests.flatMap(({ body }) => body.batch[0].attributes.v ?? [])).toEqual([2, 2]);
    expect([relay.outcomes(older.id)[0].reason, relay.last(older).reason, states(stranger)]).toEqual([
      'waiting-for-order',
      'superseded',
      ['delivered'],
    ]);
  });

  it('does not cost a deletion its place before a newer write', async () => {
    const person = newPerson();
    relay.simulator.interfere = crash();
    await relay.post(at(30, doing(identify(person, { old: 1 }))));
    await expect.poll(() => relay.simulator.requests).toHaveLength(1);
    const closing = at(20, doing(deletePerson(person)));
    const retry = await leaveRetrying(closing);
    relay.simulator.interfere = undefined;
    expect(relay.last(closing).reason).toBe('waiting-for-order');
    await postAndFinish(at(10, doing(identify(person, { new: 1 }))));
    await retry();
    expect(heldFor(person)).toEqual({ new: 1 });
  });
});
