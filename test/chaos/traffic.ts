import {
  deleteObject,
  deletePerson,
  identify,
  merge,
  relate,
  sendEmail,
  track,
  unrelate,
  unsubscribe,
  upsertObject,
  type Action,
} from 'smp-relay';
import { SECRETS } from '../support/relay.js';
import { BROWSER_KEY } from '../support/tracking.js';
import type { Random } from './random.js';
import { ERASED } from './sidelines.js';

export interface Planned {
  id: string;
  kind: 'healthy' | 'ignored' | 'poison' | 'erased';
  /** For a tracking call, its write key. */
  key?: string;
  /** For another sender's webhook, its name. */
  sender?: 'stripe' | 'github';
  /** When it was first posted. */
  postedAt?: number;
  body: string;
  /** The address of its email, which no other event has. */
  to?: string;
  /** For an event of a life, its time and what it does. */
  life?: { name: string; time: number; action: Action };
}

/** Lives of five events each, which end differently if any two are swapped or the wrong one is left out. */
const LIVES = [
  (who) => [
    identify(who, { a: 1 }),
    identify(who, { a: 2, b: 2 }),
    deletePerson(who),
    identify(who, { b: 3 }),
    identify(who, { b: 4 }),
  ],
  (who) => [identify(who, { a: 1 }), deletePerson(who), identify(who, { b: 2 }), track(who, 'back'), deletePerson(who)],
  (who) => [
    identify(who, { unsubscribed: false }),
    unsubscribe(who),
    identify(who, { unsubscribed: false }),
    unsubscribe(who),
    identify(who, { unsubscribed: false }),
  ],
  (who, what) => [
    identify(who, {}),
    relate(who, what, { role: 1 }),
    unrelate(who, what),
    relate(who, what, { role: 2 }),
    unrelate(who, what),
  ],
  (_, what) => [
    upsertObject(what, { a: 1 }),
    deleteObject(what),
    upsertObject(what, { a: 2 }),
    upsertObject(what, { a: 3 }),
    upsertObject(what, { a: 4 }),
  ],
  (who, what, duplicate) => [
    track(duplicate, 'purchase', { bought: 1 }),
    relate(duplicate, what, { role: 1 }),
    identify(duplicate, { a: 1 }),
    merge(who, duplicate),
    identify(who, { b: 2 }),
  ],
];

/** A merge does nothing unless both its people exist, so Customer.io has them before the run begins. */
export function existingPeople(events: Planned[]): Action[] {
  const merges = events.flatMap(({ life }) => (life?.action.kind === 'merge' ? life.action : []));
  return merges.flatMap(({ primary, secondary }) => [identify(primary, {}), identify(secondary, {})]);
}

const LIVES_BEGAN = Date.now() - 600_000;

function lifeEvent(index: number): Planned {
  const [id, number, step] = [`evt_${index}`, Math.floor(index / 5), index % 5];
  const name = `life_${number}`;
  const life = {
    name,
    time: LIVES_BEGAN + step * 400,
    action: LIVES[number % LIVES.length]({ id: name }, { type: 1, id: name }, { id: `${name}_duplicate` })[step],
  };
  // A visitor's activity shows that the event was delivered, and takes no part in order.
  const actions = [life.action, track({ anonymousId: name }, id)];
  return {
    id,
    kind: 'healthy',
    life,
    body: JSON.stringify({ id, type: 'do', createdAt: new Date(life.time), data: { actions } }),
  };
}

/** Each healthy event records one activity named for its id, by which it can be found in Customer.io. */
function plan(index: number, random: Random, size: number): Planned {
  const id = `evt_${index}`;
  const person = { id: `person_${random.below(size / 5)}` };
  const createdAt = new Date(Date.now() - random.below(3_600_000));
  const body = (type: string, data = {}) => JSON.stringify({ id, type, createdAt, data });
  const doing = (...actions) => body('do', { actions: [...actions, track(person, id)] });

  // Fixed shares, so that even a small run has some of each.
  const place = index % 100;
  if (place < 2) {
    const poisons = [
      `{"id":"${id}",`,
      body('throws'),
      body('task.completed'),
      doing(track(person, 'refuse-207')),
      doing(track(person, 'refuse-400')),
      doing(identify(person, { bio: 'x'.repeat(2000) })),
    ];
    return {
      id,
      kind: 'poison',
      body: index === 1 ? body('hangs') : poisons[(Math.floor(index / 100) * 2 + place) % poisons.length],
    };
  }
  if (place < 7) return { id, kind: 'ignored', body: body('nobody.cares') };
  if (place < 27) {
    const to = `${id}@example.com`;
    const email = sendEmail(person, { template: 1, to });
    if (place < 17) return { id, kind: 'healthy', to, body: doing(email) };
    const sent = { id, type: 'do', created: Math.floor(Number(createdAt) / 1000), actions: [email, track(person, id)] };
    return { id, kind: 'healthy', to, sender: place < 22 ? 'stripe' : 'github', body: JSON.stringify(sent) };
  }
  if (place >= 75) return lifeEvent(index);
  if (place === 74)
    return { id, kind: 'erased', body: body('do', { actions: [track({ id: ERASED[random.below(2)] }, id)] }) };
  if (place >= 64) {
    const [key, actions] = place < 69 ? [SECRETS.tracking, [identify(person, { last: id })]] : [BROWSER_KEY, []];
    const properties = { actions: [...actions, track(person, id)] };
    return {
      id,
      kind: 'healthy',
      key,
      body: JSON.stringify({ type: 'track', event: 'do', messageId: id, timestamp: createdAt, properties }),
    };
  }
  const action =
    place < 40 ? upsertObject({ type: 1, id: random.below(size / 20) }, { last: id }) : identify(person, { last: id });
  return { id, kind: 'healthy', body: doing(action) };
}

/** The events, and the order to post them in: shuffled, with copies both right behind their event and far from it. */
export function planTraffic(size: number, random: Random) {
  const events = Array.from({ length: size }, (_, index) => plan(index, random, size));
  const some = () => random.next() < 0.08;
  const posts = random
    .shuffle([...events, ...events.filter(some)])
    .flatMap((event) => (some() ? [event, event] : [event]));
  return { events, posts };
}
