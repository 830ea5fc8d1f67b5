import { unique } from '../support/events.js';
import { tempFile } from '../support/files.js';
import { startRelay, type TestRelay } from '../support/relay.js';

export const CAP = 80;
export const CUSTOMERIO_MS = 50;

/** Events of two operations each, every one about a different person. */
export function* tasks(count: number) {
  for (let index = 0; index < count; index++) {
    const testerId = unique('tester');
    yield {
      id: unique('evt_01HXY3K6Q4SC3D6EA8JV'),
      type: 'task.completed',
      createdAt: new Date(),
      data: { testerId, email: `${testerId}@example.com` },
    };
  }
}

export function peopleFile(count: number) {
  const rows = Array.from({ length: count }, (_, index) => `${index},person${index}@example.com,Person ${index},pro\n`);
  return tempFile('people.csv', `userId,email,name,plan\n${rows.join('')}`);
}

/** Runs a measurement on a fresh relay with the default settings, unless given others. */
export async function withRelay<Result>(measure: (relay: TestRelay) => Promise<Result>, options = {}) {
  const relay = await startRelay({ settings: {}, keepLogs: false, ...options });
  relay.simulator.latencyMs = CUSTOMERIO_MS;
  try {
    return await measure(relay);
  } finally {
    await relay.stop();
  }
}

export async function timed(work: () => unknown) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

export const cpuMsOf = ({ user, system }: NodeJS.CpuUsage) => (user + system) / 1000;

/**
 * Times a drain, and splits its CPU between the workers and what stands in for the services: this process, which holds the
 * emulators and the simulator, and any other that `servicesCpuMs` counts.
 */
export async function measureDrain(events: number, { requests }, workersCpuMs, servicesCpuMs, drain: () => unknown) {
  const read = async () => [await workersCpuMs(), (await servicesCpuMs()) + cpuMsOf(process.cpuUsage())];
  requests.length = 0;
  const before = await read();
  const seconds = await timed(drain);
  const [workersUs, servicesUs] = (await read()).map((after, index) => (1000 * (after - before[index])) / events);
  const operationsPerRequest = requests.reduce((sum, { body }) => sum + body.batch.length, 0) / requests.length;
  return { rate: events / seconds, workersUs, servicesUs, operationsPerRequest };
}

export const percentile = (values: number[], part: number) =>
  values.toSorted((one, other) => one - other)[Math.ceil(values.length * part) - 1];

/** A figure counts only if the work was really done. */
export function verify(what: string, actual: number, expected: number) {
  if (actual !== expected) throw new Error(`${what}: ${actual}, but there should be ${expected}`);
}
