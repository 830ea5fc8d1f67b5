import { setTimeout as sleep } from 'node:timers/promises';
import {
  leaveHandovers,
  newLockName,
  readLocks,
  releaseLock,
  requestLock,
  type Lock,
  type Locks,
  type Handover,
} from '../../store/ledger/locks.js';
import type { Batch } from '../1-screen/screen.js';
import { fail } from '../job.js';
import type { Retrying } from '../outcome.js';
import { isDone, keysOf, type Step } from './steps.js';

const POLL_MS = 50;

const LOCKED: Retrying = {
  state: 'retrying',
  reason: 'waiting-for-order',
  detail: 'another worker is writing the same person, object, relationship or device',
};

/**
 * Locks the steps' entities, and runs `work` on the steps that got their lock. The other steps' events are retried.
 * `work` is also given the deletes and merges that batches without the lock have left for those entities.
 */
export async function withLock(
  steps: readonly Step[],
  batch: Pick<Batch, 'table' | 'budget'>,
  work: (steps: readonly Step[], handovers: Handover[]) => Promise<void>,
): Promise<void> {
  const { table, budget } = batch;
  if (keysOf(steps).size === 0) return work(steps, []);
  const name = newLockName();
  let found: Locks = { others: [], handovers: [] };
  const handOver = (some: readonly Step[]) => leaveHandovers(table, handoversOf(some), found.handovers.length);
  // If this fails, the lock lapses by itself.
  const release = (taken: Handover[]) => releaseLock(table, name, taken).catch(() => undefined);

  try {
    found = await awaitLock(name, keysOf(steps), batch);
    const [free, blocked] = retryBlocked(steps, found.others);
    await handOver(blocked);
    // Give up the entities of the blocked steps, or two busy workers could each keep waiting for the other.
    const keys = keysOf(free);
    if (free.length > 0 && blocked.length > 0) await requestLock(table, name, keys, budget.lockUntil);

    const taken = [...found.handovers, ...handoversOf(blocked)].filter(({ key }) => keys.has(key));
    await work(free, taken);
    await release(taken);
  } catch (error) {
    await handOver(steps).catch(() => undefined);
    await release([]);
    throw error;
  }
}

/** Asks for the lock, and waits a short time for the batches that asked first. Gives those that still hold any of the keys. */
async function awaitLock(
  name: string,
  keys: ReadonlySet<string>,
  { table, budget }: Pick<Batch, 'table' | 'budget'>,
): Promise<Locks> {
  const deadline = Date.now() + budget.lockWaitMs;
  let found = await requestLock(table, name, keys, budget.lockUntil);
  const askedFirst = new Set(found.others.map((other) => other.name));
  for (let pause = POLL_MS; ; pause *= 1.5) {
    const others = found.others.filter(
      (other) => askedFirst.has(other.name) && other.until > Date.now() && [...keys].some(other.covers),
    );
    if (others.length === 0 || Date.now() >= deadline) return { ...found, others };
    await sleep(Math.min(pause, deadline - Date.now()));
    found = await readLocks(table, name);
  }
}

/** Sets the events that need a locked entity to be retried. */
function retryBlocked(steps: readonly Step[], locks: readonly Lock[]): [free: Step[], blocked: Step[]] {
  for (const { job, entities } of steps)
    if (entities.some(({ key }) => locks.some(({ covers }) => covers(key)))) fail(job, LOCKED);
  return [steps.filter(({ job }) => !job.outcome), steps.filter(({ job }) => job.outcome)];
}

function handoversOf(steps: readonly Step[]): Handover[] {
  return steps
    .filter((step) => !isDone(step))
    .flatMap(({ job, effect, entities, time }) => {
      if (effect === 'merge') return entities.map(({ key }) => ({ key, time, mergeEntryKey: job.key }));
      return effect === 'delete' && entities[0] ? { key: entities[0].key, time } : [];
    });
}
