import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { namedError, within, type Limit } from '../aws.js';
import { Table } from './table.js';

/** A holder renews its lease while it works. If it dies, the others wait this long. */
const LEASE_MS = 30_000;
const RENEW_MS = 5000;
const POLL_MS = 250;

export interface Lease {
  /** Call this before a write. It rejects if the lease has been lost, and gives a time limit that ends before the lease does. */
  confirm: () => Promise<Limit>;
}

export interface LeaseOptions {
  /** When to stop waiting for the lease. */
  until?: number;
  onWait?: () => void;
}

/** Runs work that only one process may do at a time. Resolves to false, with no work done, if it cannot get the lease in time. */
export async function withLease(
  table: Table,
  name: string,
  { until = Infinity, onWait }: LeaseOptions,
  work: (lease: Lease) => Promise<void>,
): Promise<boolean> {
  const [key, me] = [`lease#${name}`, randomUUID()];
  let heldUntil = 0;
  async function hold(onlyIf: string, values: object): Promise<boolean> {
    const end = Date.now() + LEASE_MS;
    const held = await table.update(key, { set: { owner: me, until: end }, onlyIf, values });
    heldUntil = held ? end : 0;
    return held;
  }
  // A lease that has lapsed can be renewed, so long as nobody else has had it since.
  const renew = () => hold('#owner = :owner', {});

  for (
    let waited = false;
    !(await hold('attribute_not_exists(#key) OR #owner = :owner OR #until < :now', { now: Date.now() }));
    waited = true
  ) {
    if (Date.now() >= until) return false;
    if (!waited) onWait?.();
    await sleep(POLL_MS);
  }
  const timer = setInterval(() => void renew().catch(() => undefined), RENEW_MS);
  try {
    await work({
      async confirm() {
        if (heldUntil - Date.now() < LEASE_MS - 2 * RENEW_MS && !(await renew()))
          throw namedError('LeaseLost', 'This run stalled, and another took over; run it again.');
        return within(() => heldUntil - RENEW_MS - Date.now());
      },
    });
    return true;
  } finally {
    clearInterval(timer);
    // If this fails, the lease runs out.
    await table.delete(key, '#owner = :me', { me }).catch(() => undefined);
  }
}
