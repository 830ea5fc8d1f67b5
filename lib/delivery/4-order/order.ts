import { decodeLastWrites, saveLastWrites, type LastWriteTimes } from '../../store/ledger/last-writes.js';
import { personKey } from '../../store/ledger/tombstones.js';
import { latest } from '../../values/event-time.js';
import type { Batch } from '../1-screen/screen.js';
import { confirmSuppressions } from '../3-suppress/suppress.js';
import { byTrust, isFromBrowser, retryOnAwsFailure, undecided, type Job } from '../job.js';
import { requestDelete } from './deletes.js';
import { sendInOrder } from './in-order.js';
import { LastWriteCache } from './last-write-cache.js';
import { withLock } from './lock.js';
import { toSteps, type Step } from './steps.js';

/**
 * Splits a batch into the groups that are sent one after another. Browsers' events go last, so that a stranger delays
 * no one. The exception is anonymous activity that a trusted event is about to link to a person: that must be there first.
 */
export function sendingGroups({ jobs }: Batch): Job[][] {
  const [trusted, browsers] = byTrust(undecided(jobs));
  const linked = new Set(
    trusted.flatMap(({ plan }) => plan.operations.map(({ attributes }) => attributes?.anonymous_id)),
  );
  const isLinked = ({ plan }: Job) =>
    plan.operations.some(({ person }) => person?.kind === 'anonymous_id' && linked.has(person.value));
  return [browsers.filter(isLinked), trusted, browsers.filter((job) => !isLinked(job))].filter(
    ({ length }) => length > 0,
  );
}

/** Stage 4. Sends a group's operations, so that Customer.io ends as if the events had been applied by their own time. */
export async function order(group: readonly Job[], batch: Batch): Promise<void> {
  const jobs = group.filter(({ plan }) => plan.operations.length > 0);
  const steps = toSteps(jobs, batch.hash, batch.hashPerson);
  const sender = await batch.connect();
  await retryOnAwsFailure(jobs, 'use the ledger', async () => {
    if (jobs.some(isFromBrowser)) return sendInOrder(steps, await readOnlyCache(steps, batch), sender);
    await withLock(steps, batch, async (locked, pendingDeletes) => {
      const save = (changed: ReadonlyMap<string, LastWriteTimes>) =>
        saveLastWrites(batch.table, changed, batch.settings.retentionDays);
      const lastWrites = new LastWriteCache(await readLastWrites(locked, batch), save);
      for (const pending of pendingDeletes) requestDelete(lastWrites, pending, pending.time);
      await sendInOrder(locked, lastWrites, sender);
    });
    await confirmSuppressions(jobs, batch);
  });
}

async function readLastWrites(
  steps: readonly Step[],
  { table, personItems, hashPerson }: Batch,
): Promise<Map<string, LastWriteTimes>> {
  const deletions = new Map(steps.flatMap(({ entities }) => entities.map(({ key, deletion }) => [key, deletion])));
  const items = await table.getAll(deletions.keys());
  return new Map(
    Array.from(deletions, ([key, { kind, person }]) => {
      const personItem = kind === 'deletePerson' && person ? personItems.get(personKey(hashPerson(person))) : undefined;
      return [key, decodeLastWrites(items.get(key), personItem)];
    }),
  );
}

/**
 * Anyone can send a browser's event. So it is superseded like any other, but it takes no lock and saves no last-write
 * time: it can neither supersede a trusted event nor hold one up. Without the lock it may not send a pending delete, so
 * it treats that delete as done.
 */
async function readOnlyCache(steps: readonly Step[], batch: Batch): Promise<LastWriteCache> {
  const all = await readLastWrites(steps, batch);
  for (const [key, { pendingDelete, ...rest }] of all)
    if (pendingDelete) all.set(key, { ...rest, cutoff: latest(rest.cutoff, pendingDelete) });
  return new LastWriteCache(all);
}
