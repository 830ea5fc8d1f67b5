import { differences, factsIn, removedBy, writtenBy } from '../support/by-time.js';
import { windowSizes } from '../support/rate.js';
import type { TestRelay } from '../support/relay.js';
import { existingPeople, type Planned } from './traffic.js';

const countBy = (values: string[]) =>
  values.reduce((counts, value) => counts.set(value, (counts.get(value) ?? 0) + 1), new Map<string, number>());
const repeated = (counts: Map<string, number>) => [...counts.values()].filter((count) => count > 1).length;

/**
 * A removal whose event reached Customer.io only after a newer write to its entity may fall under the one exception,
 * and older values may then stay. Every other fact must be as the events' times have it.
 */
function outOfOrder({ simulator: { workspace, requests } }: TestRelay, accepted: Planned[]) {
  const lives = new Map<string, Planned[]>();
  for (const event of accepted.filter(({ life }) => life))
    lives.set(event.life.name, [...(lives.get(event.life.name) ?? []), event]);
  const held = new Map<string, Map<string, unknown>>();
  for (const [fact, value] of factsIn(workspace)) {
    const name = /life_\d+/.exec(fact)?.[0];
    held.set(name, (held.get(name) ?? new Map()).set(fact, value));
  }
  // An event's visitor goes no later than its writes, and no earlier than the relay has seen its delete.
  const firstTried = new Map<string, number>();
  for (const { at, body } of requests) {
    for (const { name, action, identifiers } of body.batch ?? []) {
      const key = action.startsWith('delete') ? `removal in ${identifiers.id ?? identifiers.object_id}` : name;
      if (!firstTried.has(key)) firstTried.set(key, at);
    }
  }

  return [...lives].filter(([name, events]) => {
    const excused = events.filter(({ id, life }, index) =>
      events
        .slice(index + 1)
        .some(
          (newer) =>
            writtenBy(newer.life.action).includes(removedBy(life.action)) &&
            firstTried.get(newer.id) < Math.min(firstTried.get(id), firstTried.get(`removal in ${name}`) ?? Infinity),
        ),
    );
    const [all, late] = [events, excused].map((some) => some.map(({ life }) => life.action));
    return differences(held.get(name) ?? new Map(), [...existingPeople(events), ...all], new Set(late)).length > 0;
  }).length;
}

/** Judges a run by what Customer.io, the DLQ and the archive hold. It reads neither the ledger nor the logs. */
export async function reconcile(relay: TestRelay, accepted: Planned[], answerTimes: number[], cap: number) {
  const { workspace, messages, requests } = relay.simulator;
  const recorded = countBy(workspace.activity.map(({ name }) => name).filter((name) => name.startsWith('evt_')));
  const emailed = countBy(messages.map(({ body }) => body.to));
  const letters = await relay.deadLetters();
  const dead = new Set(letters.map(({ text }) => text));
  const deadOtherwise = new Set(letters.filter(({ reason }) => reason !== 'send-unconfirmed').map(({ text }) => text));
  const archived = await relay.archived();
  const [archivedIds, ignored] = [archived, archived.filter(({ state }) => state === 'ignored')].map(
    (records) => new Set(records.map(({ eventId }) => eventId)),
  );

  const delivered = ({ id, kind, to }: Planned) => kind === 'healthy' && recorded.has(id) && (!to || emailed.has(to));
  const isIgnored = ({ id, kind }: Planned) => kind === 'ignored' && ignored.has(id);
  const count = (test: (event: Planned) => boolean) => accepted.filter(test).length;
  // A body that is not JSON is archived under its hash, with no payload.
  const unreadable =
    count(({ body }) => body.endsWith(',')) -
    new Set(archived.filter(({ payload }) => payload === null).map(({ eventId }) => eventId)).size;

  return {
    violations: {
      'accepted events neither delivered, ignored nor in the DLQ': count(
        (event) => !delivered(event) && !isIgnored(event) && !dead.has(event.body),
      ),
      'messages sent twice': repeated(emailed),
      'events recorded twice': repeated(recorded),
      'healthy events in the DLQ, send-unconfirmed aside': count(
        ({ kind, body }) => kind !== 'poison' && deadOtherwise.has(body),
      ),
      'entities that differ from applying their events by time': outOfOrder(relay, accepted),
      'one-second windows over the rate cap': windowSizes(requests.map(({ at }) => at)).filter((size) => size > cap)
        .length,
      'webhook answers later than 5 s': answerTimes.filter((ms) => ms > 5000).length,
      'accepted events missing from the archive':
        count(({ id, body }) => !body.endsWith(',') && !archivedIds.has(id)) + unreadable,
    },
    totals: {
      'events accepted': accepted.length,
      'webhooks posted, with copies and retries': answerTimes.length,
      delivered: count((event) => delivered(event) && !dead.has(event.body)),
      ignored: count(isIgnored),
      'poison in the DLQ': count(({ kind, body }) => kind === 'poison' && dead.has(body)),
      'send-unconfirmed in the DLQ': count(({ body }) => dead.has(body) && !deadOtherwise.has(body)),
      'emails sent': messages.length,
      'requests in the busiest second': Math.max(...windowSizes(requests.map(({ at }) => at))),
    },
  };
}
