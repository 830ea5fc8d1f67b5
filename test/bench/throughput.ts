import { sendEmail, track, upsertObject } from 'smp-relay';
import { doing, unique } from '../support/events.js';
import { busiestSecond } from '../support/rate.js';
import type { TestRelay } from '../support/relay.js';
import { startBaseline } from './baseline.js';
import { measureDrain, peopleFile, tasks, timed, verify, withRelay } from './workload.js';

const WARM_UP_EVENTS = 5000;
const PATIENCE_MS = 600_000;

async function drainOf(relay: TestRelay, events: Iterable<unknown>) {
  await relay.poller.stop();
  await relay.fill(events);
  return timed(() => (relay.poller.start(), relay.drained(PATIENCE_MS)));
}

/** Events that each write another object. With `activity` each also concerns another person, which is a second entity. */
export function* projects(count: number, { activity = true } = {}) {
  for (let index = 0; index < count; index++) {
    const write = upsertObject({ type: 1, id: unique('project') }, { status: 'done' });
    yield activity ? doing(write, track({ id: index }, 'x')) : doing(write);
  }
}

/** Drains a backlog of each size in turn, on one relay. The peak memory is the most so far. */
export function drain(counts: number[], eventsOf: (count: number) => Iterable<unknown> = tasks) {
  return withRelay(async (relay) => {
    let peakBytes = 0;
    relay.consumer.onInvoked = (invocation) => (peakBytes = Math.max(peakBytes, invocation.peakBytes));
    // Otherwise the small backlog would mostly measure the start of processes.
    await drainOf(relay, eventsOf(WARM_UP_EVENTS));
    const drains = [];
    for (const count of counts) {
      const seconds = await drainOf(relay, eventsOf(count));
      drains.push({ rate: count / seconds, peakMb: peakBytes / 1e6 });
    }
    const total = counts.reduce((sum, count) => sum + count, WARM_UP_EVENTS);
    verify('events in Customer.io', relay.simulator.workspace.activity.length, total);
    verify('events in the archive', (await relay.archived()).length, total);
    return drains;
  });
}

/** V8 goes on compiling for about this many events. */
const COMPILED_AFTER_EVENTS = 20_000;

/** The relay and the baseline drain the same backlog in turn, so that a drift in the machine's speed affects both. */
export function drainBesideBaseline(count: number, rounds: number) {
  return withRelay(async (relay) => {
    let consumersCpuMs = 0;
    relay.consumer.onInvoked = ({ cpuMs }) => (consumersCpuMs += cpuMs);
    async function drainRelay(events: number) {
      await relay.poller.stop();
      await relay.fill(tasks(events));
      const drain = () => (relay.poller.start(), relay.drained(PATIENCE_MS));
      const result = await measureDrain(
        events,
        relay.simulator,
        () => consumersCpuMs,
        () => 0,
        drain,
      );
      await relay.poller.stop();
      return result;
    }
    const baseline = await startBaseline();
    try {
      await drainRelay(COMPILED_AFTER_EVENTS);
      await baseline.drain(COMPILED_AFTER_EVENTS);
      const results = [];
      while (results.length < rounds)
        results.push({ relay: await drainRelay(count), baseline: await baseline.drain(count) });
      verify(
        'events in Customer.io',
        relay.simulator.workspace.activity.length,
        COMPILED_AFTER_EVENTS + rounds * count,
      );
      return results;
    } finally {
      await baseline.stop();
    }
  });
}

export function importPeople(count: number) {
  const file = peopleFile(count);
  return withRelay(async (relay) => {
    const seconds = await timed(() =>
      relay.cli(['import', file, '--as', 'people', '--yes']).then(() => relay.drained(PATIENCE_MS)),
    );
    verify('people in Customer.io', relay.simulator.workspace.people.size, count);
    return count / seconds;
  });
}

/** Emails go one to a request, so they make the cap bind. */
export function requestRate(count: number) {
  return withRelay(async (relay) => {
    await drainOf(
      relay,
      Array.from({ length: count }, (_, id) => doing(sendEmail({ id }, { template: 1, to: `${id}@example.com` }))),
    );
    verify('emails', relay.simulator.messages.length, count);
    const times = relay.simulator.requests.map(({ at }) => at);
    return { busiest: busiestSecond(times), average: ((count - 1) * 1000) / (times.at(-1) - times[0]) };
  });
}

/** With one event to a batch, each request follows its own ledger reads. Those must not eat into a low cap. */
export function singleEventRate(count: number, cap: number) {
  const settings = { customerio: { requestsPerSecond: cap }, delivery: { batchSize: 1 } };
  return withRelay(
    async (relay) => {
      await drainOf(relay, tasks(count));
      verify('requests', relay.simulator.requests.length, count);
      // The first requests wait for the processes to start.
      const times = relay.simulator.requests.slice(cap).map(({ at }) => at);
      return { busiest: busiestSecond(times), average: ((times.length - 1) * 1000) / (times.at(-1) - times[0]) };
    },
    { settings },
  );
}
