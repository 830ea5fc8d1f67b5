import fc from 'fast-check';
import {
  addDevice,
  deleteObject,
  deletePerson,
  identify,
  merge,
  relate,
  removeDevice,
  track,
  unrelate,
  unsubscribe,
  upsertObject,
} from 'smp-relay';
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { run } from './harness.js';

beforeAll(() => void vi.useFakeTimers({ toFake: ['Date'] }));
afterAll(() => void vi.useRealTimers());

const person = fc.constantFrom({ id: 'a' }, { id: 'b' });
const object = fc.constantFrom({ type: 1, id: 'x' }, { type: 1, id: 'y' });
const value = fc.option(fc.nat(99), { freq: 8 });
const attributes = fc.record({ one: value, two: value }, { requiredKeys: [], noNullPrototype: true });
const making = (make, ...parts) => fc.tuple(...parts).map((args) => make(...args));
const deleting = fc.oneof(
  making(deletePerson, person),
  making(deleteObject, object),
  making(unrelate, person, object),
  making((who) => removeDevice(who, 't'), person),
);
const action = fc.oneof(
  { weight: 4, arbitrary: deleting },
  making(identify, person, attributes),
  making((who, unsubscribed, one) => identify(who, { unsubscribed, one }), person, fc.boolean(), value),
  making(unsubscribe, person),
  making((who) => track(who, 'x'), person),
  making(upsertObject, object, attributes),
  making(relate, person, object, attributes),
  making((who, platform) => addDevice(who, { token: 't', platform }), person, fc.constantFrom('ios', 'android')),
);

const upTo = (maxLength: number, item, minLength = 0) => fc.array(item, { minLength, maxLength, size: 'max' });
const faultsOf = (...kinds: string[]) =>
  upTo(60, fc.oneof({ weight: 3, arbitrary: fc.constant('none') }, fc.constantFrom(...kinds)));
const OUTAGES = ['down', 'answer lost'];
const ALL_FAULTS = [...OUTAGES, 'crash before', 'crash after', 'ledger down', 'ledger answer lost'];
const timing = {
  batches: upTo(40, upTo(4, fc.nat(20), 1)),
  lags: upTo(9, fc.constantFrom(0, 1, 2500, 4999), 1),
  gaps: upTo(5, fc.constantFrom(5, 5, 1000, 7000), 1),
};

/** Many share a second. Some are dated after their arrival, by seconds or by an hour. */
const second = fc.oneof(fc.nat(12), fc.nat(35), fc.constantFrom(22, 3600));
const withoutMerges = fc.record({
  ...timing,
  faults: faultsOf(...ALL_FAULTS),
  events: upTo(
    14,
    fc.oneof(
      { weight: 8, arbitrary: fc.record({ second, actions: upTo(3, action, 1) }) },
      fc.record({ second, actions: upTo(2, action, 1), fate: fc.constant('replayed') }),
      fc.record({ second, actions: upTo(1, deleting, 1), fate: fc.constant('dropped') }),
    ),
    2,
  ),
});

const main = { id: 'main' };
const orMerging = fc.oneof(
  { weight: 4, arbitrary: action },
  fc.constant(merge(main, { id: 'a' })),
  fc
    .constantFrom(unsubscribe(main), track(main, 'x'), deletePerson(main))
    .map((each) => [identify(main, {}), each, identify(main, {})]),
  making(([one, other]) => [identify({ id: one }, {}), merge({ id: one }, { id: other })], fc.constantFrom('ab', 'ba')),
  making((values, _update) => identify(main, { ...values, ...(_update && { _update }) }), attributes, fc.boolean()),
);
const mergesInTime = fc.record({
  ...timing,
  inOrder: fc.constant(true),
  faults: faultsOf('down'),
  events: upTo(14, orMerging).map((all) =>
    [identify(main, {}), ...all].map((each, second) => ({ second, actions: [each].flat() })),
  ),
});

/** C is merged into B at second 8, and B into A at second 14. Each acts only until they are merged, on things of their own. */
const [a, b, c] = [{ id: 'a' }, { id: 'b' }, { id: 'c' }];
const actsUntil = (who, last: number, mayUndo: boolean) => {
  const own = { type: 1, id: `of_${who.id}` };
  const actions = fc.oneof(
    making((bought) => track(who, 'purchase', { bought }), fc.integer({ min: 1, max: 1e6 })),
    making((plan) => identify(who, { [`plan_${who.id}`]: plan }), mayUndo ? value : fc.nat(99)),
    fc.constant(relate(who, own)),
    ...(mayUndo ? [fc.constant(unrelate(who, own))] : []),
  );
  return fc.record({ second: fc.nat(last), actions: upTo(2, actions, 1) });
};
const lateMerges = (faults: string[], mayUndo: boolean) =>
  fc.record({
    ...timing,
    faults: faultsOf(...faults),
    existing: fc.constant([a, b, c].map((who) => identify(who, {}))),
    events: upTo(10, fc.oneof(actsUntil(a, 19, mayUndo), actsUntil(b, 13, mayUndo), actsUntil(c, 7, mayUndo)))
      .map((events) => [...events, { second: 8, actions: [merge(b, c)] }, { second: 14, actions: [merge(a, b)] }])
      .chain((events) => fc.shuffledSubarray(events, { minLength: events.length })),
  });

const choice = fc.boolean();
const choosing = fc.oneof(
  fc.constantFrom(deletePerson(a), identify(a, { one: 1 })),
  making(
    (topic, on) => identify(a, { [`cio_subscription_preferences.topics.${topic}`]: on }),
    fc.constantFrom('x', 'y'),
    choice,
  ),
  making(
    (topics) => identify(a, { cio_subscription_preferences: { topics } }),
    fc.record({ x: choice, y: choice }, { requiredKeys: [], noNullPrototype: true }),
  ),
);
const topics = fc.record({
  ...timing,
  faults: faultsOf(...ALL_FAULTS),
  events: upTo(7, fc.record({ second, actions: upTo(2, choosing, 1) }), 2),
});

const holds = (scenarios, runs: number) =>
  fc.assert(
    fc.asyncProperty(scenarios, async (scenario) => void expect(await run(scenario)).toEqual([])),
    { numRuns: Number(process.env.ORDER_RUNS ?? runs) },
  );

it('leaves Customer.io as if events had been applied by time, whatever their arrival, clocks, replays, drops and failures', () =>
  holds(withoutMerges, 1000));

it('ends as the model does with merges too, however the events that arrive in time are batched and retried', () =>
  holds(mergesInTime, 400));

it('ends with the newest choice of each topic, whether it comes in an object or by its dotted name', () =>
  holds(topics, 400));

it('holds an `_update` back while the activity that would create its person has had no clear answer', async () => {
  const events = [track(main, 'x'), identify(main, { one: 1, _update: true })].map((each, second) => ({
    second,
    actions: [each],
  }));
  expect(await run({ events, batches: [], inOrder: true, faults: ['none', 'down'], gaps: [7000] })).toEqual([]);
});

it('gives a merged person all that happened before the merge, however late it comes', async () => {
  await holds(lateMerges(OUTAGES, true), 200);
  await holds(lateMerges(ALL_FAULTS, false), 200);
});

it.each([
  ['marks', withoutMerges],
  ['inFlight', withoutMerges],
  ['waiting', mergesInTime],
  ['redirects', lateMerges(OUTAGES, false)],
])('is held to a model that notices when the ledger loses its %s', async (forgets, scenarios) => {
  const { failed } = await fc.check(
    fc.asyncProperty(scenarios, async (scenario) => (await run({ ...scenario, forgets })).length === 0),
    { endOnFailure: true, numRuns: 1000 },
  );
  expect(failed).toBe(true);
});
