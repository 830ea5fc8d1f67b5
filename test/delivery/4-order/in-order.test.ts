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
import { expect, it } from 'vitest';
import { toWire } from '../../../lib/customerio/operations.js';
import { toPlan } from '../../../lib/delivery/2-plan/plan.js';
import { LastWriteCache } from '../../../lib/delivery/4-order/last-write-cache.js';
import { sendInOrder } from '../../../lib/delivery/4-order/in-order.js';
import { toSteps } from '../../../lib/delivery/4-order/steps.js';
import { toJob } from '../../../lib/delivery/job.js';
import { Workspace } from '../../../lib/local/simulator/workspace.js';
import { createScrub } from '../../../lib/rules/privacy.js';
import { decodeLastWrites, encodeLastWrites } from '../../../lib/store/ledger/last-writes.js';
import { encodeEnvelope } from '../../../lib/store/queue/envelope.js';
import { createHasher } from '../../../lib/values/hashes.js';
import { differences, factsIn, removedBy, writtenBy } from '../../support/by-time.js';

const person = fc.constantFrom({ id: 'a' }, { id: 'b' });
const object = fc.constantFrom({ type: 1, id: 'x' }, { type: 1, id: 'y' });
const value = fc.option(fc.nat(99), { freq: 8 });
const attributes = fc.record({ one: value, two: value }, { requiredKeys: [], noNullPrototype: true });
const making = (make, ...parts) => fc.tuple(...parts).map((args) => make(...args));
const action = fc.oneof(
  making(identify, person, attributes),
  making((who, unsubscribed, one) => identify(who, { unsubscribed, one }), person, fc.boolean(), value),
  making(unsubscribe, person),
  making((who) => track(who, 'x'), person),
  making(deletePerson, person),
  making(upsertObject, object, attributes),
  making(deleteObject, object),
  making(relate, person, object, attributes),
  making(unrelate, person, object),
  making((who, platform) => addDevice(who, { token: 't', platform }), person, fc.constantFrom('ios', 'android')),
  making((who) => removeDevice(who, 't'), person),
);

/** In order of arrival. Few seconds, so that many times are equal. */
const events = fc.array(fc.record({ second: fc.nat(12), actions: fc.array(action, { minLength: 1, maxLength: 3 }) }), {
  minLength: 2,
  maxLength: 14,
  size: 'max',
});
/** Which of the waiting events share each batch. */
const batches = fc.array(fc.array(fc.nat(20), { minLength: 1, maxLength: 4 }), { maxLength: 30, size: 'max' });
const FAULTS = ['down', 'answer lost', 'crash before', 'crash after', 'ledger down', 'ledger answer lost'];
const faults = fc.array(fc.oneof({ weight: 3, arbitrary: fc.constant('none') }, fc.constantFrom(...FAULTS)), {
  maxLength: 60,
  size: 'max',
});

const hash = createHasher('key');
const scrub = createScrub({ drop: [], hash: [], allow: [], personKeys: [] }, hash);
const RETRY = { state: 'retrying', reason: 'customerio-unavailable', detail: '' };
const START = Date.now() - 3_600_000;

function jobFor({ id, second, actions }) {
  const body = Buffer.from(JSON.stringify({ id, type: 'x', createdAt: new Date(START + second * 1000) }));
  const job = toJob({ body: encodeEnvelope({ source: 'smp', receivedAt: new Date(START + 60_000 + id), body }) }, 1);
  return { ...job, plan: toPlan(actions, job.parsed.event, job.envelope, scrub) };
}

/** Delivers the events through the faults, and gives where Customer.io then differs from the model. */
async function run(given, draws, plannedFaults, forgetful = false) {
  const all = given.map((event, id) => ({ ...event, id, actions: event.actions.map((each) => ({ ...each })) }));
  const byTime = all.toSorted((one, other) => one.second - other.second);
  const [workspace, ledger, queued] = [new Workspace(), new Map(), [...plannedFaults]];
  const [seen, delivered, excused] = [new Set(), new Set(), new Set()];
  let waiting = all;

  for (let round = 0; waiting.length > 0; round++) {
    const batch = [...new Set((draws[round] ?? [0]).map((draw) => waiting[draw % waiting.length]))];
    for (const event of batch.filter((each) => !seen.has(each))) {
      const newer = byTime.slice(byTime.indexOf(event) + 1).filter((other) => delivered.has(other));
      const written = newer.flatMap(({ actions }) => actions.flatMap(writtenBy));
      for (const each of event.actions) if (written.includes(removedBy(each))) excused.add(each);
    }

    let [crashed, ledgerFailed, requests] = [false, false, 0];
    const jobs = batch.map(jobFor);
    const steps = toSteps(jobs, hash);
    const keys = steps.flatMap(({ entities }) => entities.map(({ key }) => key));
    const times = new Map(keys.map((key) => [key, decodeLastWrites({ marks: forgetful ? '' : ledger.get(key) })]));
    const lastWrites = new LastWriteCache(times, async (changed) => {
      const fault = crashed ? 'ledger down' : queued.shift();
      if (fault !== 'ledger down') for (const [key, each] of changed) ledger.set(key, encodeLastWrites(each));
      if (!fault?.startsWith('ledger')) return;
      ledgerFailed = true;
      throw new Error(fault);
    });
    let halted = false;
    async function send(operations) {
      if (operations.length === 0) return new Map();
      const fault = halted ? 'down' : queued.shift();
      requests++;
      // Customer.io keeps no order within a request.
      if (fault !== 'down' && fault !== 'crash before')
        for (const operation of round % 2 ? operations : operations.toReversed()) workspace.apply(toWire(operation));
      if ((crashed = !!fault?.startsWith('crash'))) throw new Error(fault);
      halted = fault === 'down' || fault === 'answer lost';
      return new Map(halted ? operations.map((operation) => [operation, RETRY]) : []);
    }
    const finished = await sendInOrder(steps, lastWrites, {
      sendOperations: send,
      waitUntilApplied: async () => {},
    }).then(
      () => true,
      (error) => void expect(FAULTS).toContain(error.message),
    );

    for (const [index, event] of batch.entries()) {
      // A removal has been seen once the ledger has taken it. A write whose times cannot be rolled back counts as delivered.
      if (finished || requests > 0) seen.add(event);
      const done = finished && jobs[index].outcome?.state !== 'retrying';
      if (done || crashed || ledgerFailed) delivered.add(event);
      if (done) waiting = waiting.filter((other) => other !== event);
    }
  }
  return differences(
    factsIn(workspace),
    byTime.flatMap(({ actions }) => actions),
    excused,
  );
}

it('leaves Customer.io as if events had been applied by time, whatever their arrival, batches and failures', async () => {
  await fc.assert(
    fc.asyncProperty(events, batches, faults, async (...input) => void expect(await run(...input)).toEqual([])),
    { numRuns: Number(process.env.ORDER_RUNS ?? 1500) },
  );
});

it('ends as the model does with merges too, however the events that arrive in time are split into batches', async () => {
  const main = { id: 'main' };
  const merging = fc.oneof(
    action,
    making((who) => merge(main, who), person),
    making((values) => identify(main, values), attributes),
  );
  const inTime = fc
    .array(merging, { maxLength: 14, size: 'max' })
    .map((all) => [identify(main, {}), ...all].map((each, second) => ({ second, actions: [each] })));
  const firstFew = fc.array(fc.nat(8).map((last) => Array.from({ length: last + 1 }, (_, index) => index)));
  await fc.assert(
    fc.asyncProperty(inTime, firstFew, async (...input) => void expect(await run(...input, [])).toEqual([])),
    { numRuns: Number(process.env.ORDER_RUNS ?? 500) },
  );
});

it('is held to a model that notices when the last-write times are lost', async () => {
  const { failed } = await fc.check(
    fc.asyncProperty(events, batches, faults, async (...input) => (await run(...input, true)).length === 0),
    { endOnFailure: true },
  );
  expect(failed).toBe(true);
});
