// ERASURE_RUNS=100 tries more histories than `npm test` has time for.
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { compactNow } from '../../lib/operator/archive/compact-now.js';
import { planReplay } from '../../lib/operator/archive/replay.js';
import { replayDead } from '../../lib/operator/dlq/change.js';
import { erasePeople } from '../../lib/operator/erase/erase.js';
import { enqueueAll } from '../../lib/store/queue/queue.js';
import { emptyArchive } from '../support/archive.js';
import { event, unique } from '../support/events.js';
import { configWithLateRules } from '../support/late-rules.js';
import { useRelay } from '../support/shared-relay.js';
import { aCall } from '../support/tracking.js';

const RUNS = Number(process.env.ERASURE_RUNS ?? 2);
const PEOPLE = 6;
const { config, addRules, removeRules } = configWithLateRules();
const relay = useRelay({ config });

function newPerson() {
  const [id, mailbox, device, oldId] = ['user', 'mail', 'device', 'old'].map((kind) => `${unique(kind)}_`);
  return { id, email: `${mailbox}@example.com`, device, oldId };
}

/**
 * Each kind of event about a person. `by` lists the identifiers under which the relay can find it, and `links` those
 * that it links to their id. `late` adds to both once the event has run through the rules that are added late.
 */
const KINDS = {
  task: ({ id, email }) => ({ body: event('task.completed', { testerId: id, email }), by: [id], links: [email] }),
  mention: ({ email }) => ({ body: event('unknown', { note: `Ask ${email}.` }), by: [email] }),
  comment: ({ id }) => ({ body: event('comment', { author: id, name: 'x' }), late: { by: [id] } }),
  overLimit: ({ id }) => ({ body: event('comment', { author: id, name: 'x'.repeat(101) }), late: { by: [id] } }),
  refused: ({ id }) => ({ body: event('comment', { author: id, name: 'refused' }), late: { by: [id] } }),
  thrown: ({ id }) => ({ body: event('throws', { author: id }) }),
  signup: ({ id, email }) => ({
    body: event('signup', { author: id, contact: email }),
    by: [email],
    late: { by: [id], links: [email] },
  }),
  row: ({ id }) => ({ source: 'sync', body: event('sync.comments', { author: id, name: 'x' }), late: { by: [id] } }),
  deadRow: ({ id }) => ({ source: 'sync', body: event('sync.comments', { author: id, name: '' }), late: { by: [id] } }),
  asOldId: ({ oldId }) => ({ body: event('unknown', { userId: oldId }), by: [oldId] }),
  alias: ({ id, oldId, device }) => ({
    source: 'server',
    body: aCall('alias', { userId: id, previousId: oldId, anonymousId: device }),
    by: [id],
    links: [device],
    late: { links: [oldId] },
  }),
  serverLogin: ({ id, device }) => ({
    source: 'server',
    body: aCall('identify', { userId: id, anonymousId: device }),
    by: [id],
    links: [device],
  }),
  browserLogin: ({ id, device }) => ({
    source: 'browser',
    body: aCall('track', { event: 'In', userId: id, anonymousId: device }),
    by: [id],
    links: [device],
  }),
  anonymous: ({ device }) => ({
    source: 'server',
    body: aCall('track', { event: 'Seen', anonymousId: device }),
    by: [device],
  }),
  forgedLink: ({ id }, victim) => ({
    source: 'browser',
    body: aCall('track', { event: 'In', userId: id, anonymousId: victim.device }),
    by: [id],
  }),
};

const step = fc.record({
  events: fc.array(fc.tuple(fc.constantFrom(...Object.keys(KINDS)), fc.nat(PEOPLE - 1)), {
    minLength: 8,
    maxLength: 16,
  }),
  hasRules: fc.boolean(),
  then: fc.constantFrom('replay', 'replay', 'replay with flags', 'retry the dead', 'compact', 'nothing'),
});

async function send(events) {
  await enqueueAll(
    relay.stores.queue,
    events.map(({ source = 'smp', body }) => ({
      source,
      receivedAt: new Date(),
      body: Buffer.from(JSON.stringify(body)),
    })),
  );
  await relay.drained();
}

async function replayAll(flags: boolean) {
  const source = ['smp', 'server', 'browser', 'sync'];
  await (await planReplay(relay.stores, { source, sendMessages: flags, allowDestructive: flags })).run();
  await relay.drained();
}

/** Lives through the steps, and gives every event that was sent, with whom it is about. */
async function live(steps, people) {
  const history = [];
  const make = (kind, person, victim?) => ({ kind, person, by: [], links: [], ...KINDS[kind](person, victim) });
  for (const { events, hasRules, then } of steps) {
    const fresh = events.flatMap(([kind, index]) => {
      const [person, victim] = [people[index], people[(index + 1) % PEOPLE]];
      // Without a server's word for the victim, the relay could not tell a forged link from a true one.
      return kind === 'forgedLink' ? [make(kind, person, victim), make('serverLogin', victim)] : make(kind, person);
    });
    history.push(...fresh);
    (hasRules ? addRules : removeRules)();
    await send(fresh);
    if (then.startsWith('replay')) await replayAll(then !== 'replay');
    if (then === 'retry the dead') await replayDead(relay.stores, {}).then(() => relay.drained());
    if (then === 'compact') await compactNow(relay.stores, {});
    if (hasRules) for (const sent of then.startsWith('replay') ? history : fresh) sent.ranLate = true;
  }
  return history;
}

const idOf = ({ body }) => body.id ?? body.messageId;
const known = (sent, list: 'by' | 'links') => [...sent[list], ...((sent.ranLate && sent.late?.[list]) || [])];

/** Every record and dead letter, as text with its event's id. */
async function stored() {
  return [
    ...(await relay.archived()).map((record) => [record.eventId, JSON.stringify({ ...record, key: undefined })]),
    ...(await relay.deadLetters()).map(({ message, text, verdict }) => [
      idOf({ body: JSON.parse(text) }),
      message + verdict,
    ]),
  ].sort();
}

it(
  'leaves nothing of the erased in any store, everything of the others, and sends nothing more, after any history',
  { timeout: RUNS * 120_000 },
  async () => {
    const property = fc.asyncProperty(fc.array(step, { minLength: 3, maxLength: 5 }), async (steps) => {
      await relay.reset();
      await emptyArchive(relay);
      relay.simulator.refuses = ({ name }) => name === 'refused';
      const people = Array.from({ length: PEOPLE }, newPerson);
      const history = await live(steps, people);
      const before = await stored();
      const beforeWithout = (events) => before.filter(([id]) => !events.map(idOf).includes(id));

      const leavers = people.filter((_person, index) => index % 2 === 0);
      const erase = (key?: string[]) =>
        erasePeople(
          relay.stores,
          leavers.map(({ id }) => ({ kind: 'id', value: id })),
          { wait: 30_000, key },
        );
      const theirs = history.filter(({ person }) => leavers.includes(person));
      const identifiers = [...leavers.map(({ id }) => id), ...theirs.flatMap((sent) => known(sent, 'links'))];
      const findable = theirs.filter((sent) => known(sent, 'by').some((one) => identifiers.includes(one)));
      const { otherKeys } = await erase();
      expect(await stored()).toEqual(beforeWithout(findable));

      // The receipt names what no rule ever tied to them, and one more erasure takes that too.
      const unnamed = theirs.filter((sent) => !findable.includes(sent) && sent.body.data?.author);
      expect(otherKeys).toEqual(unnamed.length > 0 ? [{ key: 'author', events: unnamed.length }] : []);
      expect((await erase(['author'])).otherKeys).toEqual([]);
      expect(await stored()).toEqual(beforeWithout([...findable, ...unnamed]));

      // What can name them arrives again under new ids, and all that is left is replayed.
      addRules();
      relay.simulator.requests.length = 0;
      const again = findable.filter(({ kind }) => kind !== 'forgedLink').map(({ kind, person }) => KINDS[kind](person));
      const forged = leavers.map((person) => KINDS.forgedLink(person, people[people.indexOf(person) + 1]));
      await send([...again, ...forged]);
      await replayAll(true);
      // Someone else's forged call is their own data, though it may quote the id of a leaver's device.
      const forgeries = history.filter(({ kind }) => kind === 'forgedLink').map(idOf);
      const everything = JSON.stringify([
        (await stored()).filter(([id]) => !forgeries.includes(id)),
        await relay.ledgerItems(),
        relay.lines,
        relay.simulator.requests.map(({ body }) => body),
      ]);
      expect(identifiers.filter((one) => everything.includes(one))).toEqual([]);

      const others = people.filter((person) => !leavers.includes(person));
      const later = others.flatMap((person) => ['task', 'anonymous'].map((kind) => KINDS[kind](person)));
      await send(later);
      expect(later.map((sent) => relay.last({ id: idOf(sent) }).state)).toEqual(later.map(() => 'delivered'));
    });
    await fc.assert(property, { numRuns: RUNS, endOnFailure: true });
  },
);
