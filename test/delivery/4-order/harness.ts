// Runs the consumer's redirecting and ordering on a clock that jumps, with a ledger in memory, against the simulator's
// workspace. That is quick enough for thousands of runs. The same code meets the real stores in test/e2e and test/chaos.
import { vi } from 'vitest';
import { toWire } from '../../../lib/customerio/operations.js';
import { toPlan } from '../../../lib/delivery/2-plan/plan.js';
import { followRedirects } from '../../../lib/delivery/3-suppress/redirect.js';
import { sendInOrder } from '../../../lib/delivery/4-order/in-order.js';
import { LastWriteCache } from '../../../lib/delivery/4-order/last-write-cache.js';
import { RedirectWriter } from '../../../lib/delivery/4-order/redirects.js';
import { toSteps } from '../../../lib/delivery/4-order/steps.js';
import { withoutEnded } from '../../../lib/delivery/4-order/waiting.js';
import { toJob } from '../../../lib/delivery/job.js';
import { Workspace } from '../../../lib/local/simulator/workspace.js';
import { createScrub } from '../../../lib/rules/privacy.js';
import { decodeLastWrites, encodeLastWrites } from '../../../lib/store/ledger/last-writes.js';
import { personHasher, personKey } from '../../../lib/store/ledger/tombstones.js';
import { encodeEnvelope } from '../../../lib/store/queue/envelope.js';
import { eventHashOf } from '../../../lib/values/event-time.js';
import { createHasher } from '../../../lib/values/hashes.js';
import { differences, factsIn, isDestructive, removedBy, writtenBy } from '../../support/by-time.js';

const hash = createHasher('key');
const hashPerson = personHasher(hash);
const scrub = createScrub({ drop: [], hash: [], allow: [], personKeys: [] }, hash);
const RETRY = { state: 'retrying', reason: 'customerio-unavailable', detail: '' };
const START = Date.UTC(2026, 0);
const APPLY_MS = 5000;
const MAX_BATCHES = 500;

/** The first event arrives at second 20.5, and then one each second. So an event's own `second` may be in its future. */
const arrivalOf = ({ id }) => START + 20_500 + id * 1000;
const timeOf = (event) => Math.min(START + event.second * 1000, arrivalOf(event));

function jobFor(event) {
  const { id, second, actions, fate, progress } = event;
  const body = Buffer.from(JSON.stringify({ id, type: 'x', createdAt: new Date(START + second * 1000) }));
  const replay = fate === 'replayed' ? { eventId: String(id), messages: false, destructive: false } : undefined;
  const job = toJob(
    { body: encodeEnvelope({ source: 'smp', receivedAt: new Date(arrivalOf(event)), body, replay }) },
    1,
  );
  return { ...job, progress, plan: toPlan(actions, job.parsed, job.envelope, scrub) };
}

/**
 * Delivers events through faults, and gives the facts in which Customer.io then differs from the model.
 *
 * `events` are in order of arrival. An event's `fate` may be `replayed`, for one that had no rule at first, or `dropped`,
 * for one that fails and is then dropped from the DLQ. `existing` are actions that were delivered long before.
 * `batches` picks which of the visible events share each batch, and `lags` says how late each operation is applied.
 */
export async function run({
  events,
  batches,
  faults = [],
  lags = [0],
  gaps = [0],
  existing = [],
  inOrder = false,
  forgets = '',
}) {
  vi.setSystemTime(START + 60_000);
  const all = events.map((event, id) => ({
    ...event,
    id,
    visibleAt: 0,
    actions: event.actions.map((each) => ({ ...each })),
  }));
  const byTime = all.toSorted((one, other) => timeOf(one) - timeOf(other));
  const [workspace, ledger, personItems, dropped, queued] = [
    new Workspace(),
    new Map(),
    new Map(),
    new Set(),
    [...faults],
  ];
  const [tried, seen, delivered, excused] = [new Set(), new Set(), new Set(), new Set()];
  for (const operation of jobFor({ id: -1, second: -60, actions: existing }).plan.operations)
    workspace.apply(toWire(operation));
  let [waiting, sent] = [all, 0];

  for (let round = 0; waiting.length > 0; round++) {
    if (round === MAX_BATCHES) return ['some events wait for ever'];
    vi.setSystemTime(
      Math.max(Date.now() + gaps[round % gaps.length], Math.min(...waiting.map(({ visibleAt }) => visibleAt))),
    );
    const batch = pickBatch(waiting, batches[round], inOrder && tried);
    for (const event of batch.filter((each) => !seen.has(each))) {
      const newer = byTime.slice(byTime.indexOf(event) + 1).filter((other) => delivered.has(other));
      const written = newer.flatMap(({ actions }) => actions.flatMap(writtenBy));
      for (const each of event.actions) if (written.includes(removedBy(each))) excused.add(each);
    }

    let [crashed, ledgerFailed, requests, halted] = [false, false, 0, batch[0].fate === 'dropped'];
    const jobs = batch.map(jobFor);
    const people = { jobs, hash, hashPerson, personItems: new Map(personItems) };
    await followRedirects(people, { readPeople: async () => new Map(), readDropped: async () => dropped });
    const steps = toSteps(jobs, hash);
    const keys = steps.flatMap(({ entities, originalEntities }) =>
      [...entities, ...originalEntities].map(({ key }) => key),
    );
    const read = (key) =>
      withoutEnded(decodeLastWrites([{ ...ledger.get(key), [forgets]: undefined }]), new Set(), dropped);
    const lastWrites = new LastWriteCache(new Map(keys.map((key) => [key, read(key)])), async (changed) => {
      const fault = crashed ? 'ledger down' : queued.shift();
      if (fault !== 'ledger down') for (const [key, state] of changed) ledger.set(key, encodeLastWrites(state));
      if (!fault?.startsWith('ledger')) return;
      ledgerFailed = true;
      throw new Error(fault);
    });
    const redirects = new RedirectWriter(people, async ({ secondary }, list) => {
      if (forgets !== 'redirects') personItems.set(personKey(secondary), { redirects: list });
    });
    async function send(operations) {
      const fault = halted ? 'down' : queued.shift();
      requests++;
      if (fault !== 'down' && fault !== 'crash before')
        for (const operation of operations)
          workspace.applyLater(toWire(operation), Date.now() + lags[sent++ % lags.length]);
      if ((crashed = !!fault?.startsWith('crash'))) throw new Error(fault);
      if ((halted = fault === 'down' || fault === 'answer lost'))
        return new Map(operations.map((each) => [each, RETRY]));
      for (const { job, operation } of steps)
        if (operations.includes(operation)) delivered.add(batch[jobs.indexOf(job)]);
      return new Map();
    }
    const finished = await sendInOrder(steps, { lastWrites, send, applyMs: APPLY_MS, redirects }).then(
      () => true,
      (error) => (faults.includes(error.message) ? false : Promise.reject(error)),
    );
    // A dead worker's lock takes this long to lapse. After a ledger failure, the SDK's own retries have taken a while.
    if (!finished) vi.setSystemTime(Date.now() + 60_000);

    for (const [index, event] of batch.entries()) {
      const { outcome, progress, time } = jobs[index];
      tried.add(event);
      // A delete has been seen once the ledger has taken it. A write whose times cannot be rolled back counts as delivered.
      if (finished || requests > 0) seen.add(event);
      const done = finished && outcome?.state !== 'retrying';
      if (done || crashed || ledgerFailed) delivered.add(event);
      Object.assign(event, { progress, visibleAt: Date.now() + (outcome?.waitSeconds ?? 1) * 1000 });
      if (!done && event.fate === 'dropped') dropped.add(eventHashOf(time));
      if (done || event.fate === 'dropped') waiting = waiting.filter((other) => other !== event);
      if (!done && event.fate === 'dropped') event.actions = [];
    }
  }
  const counted = byTime.flatMap(({ actions, fate }) =>
    actions.filter((each) => fate !== 'replayed' || !isDestructive(each)),
  );
  return differences(factsIn(workspace.catchUp()), [...existing, ...counted], excused);
}

/** Once the draws run out, the event that has waited longest goes. With `tried`, events are first tried in the order of their arrival. One that is to be dropped has a batch to itself. */
function pickBatch(waiting, draws: number[] | undefined, tried?: Set<unknown>) {
  const visible = waiting.filter(({ visibleAt }) => visibleAt <= Date.now());
  draws ??= [visible.indexOf(visible.toSorted((one, other) => one.visibleAt - other.visibleAt)[0])];
  const untried = visible.filter((event) => tried && !tried.has(event));
  const picked = [...new Set(draws.map((draw) => visible[draw % visible.length]))];
  const batch = picked.map((event, index) =>
    untried.includes(event) ? untried[picked.slice(0, index).filter((each) => untried.includes(each)).length] : event,
  );
  const toDrop = batch.find(({ fate }) => fate === 'dropped');
  return toDrop ? [toDrop] : batch;
}
