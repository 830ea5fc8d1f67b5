import { forgetDropped, readDropped } from '../../store/ledger/dropped.js';
import type { Entry } from '../../store/ledger/entries.js';
import { decodeLastWrites, saveLastWrites, type EntityState } from '../../store/ledger/last-writes.js';
import type { Handover } from '../../store/ledger/locks.js';
import { writeRedirects } from '../../store/ledger/redirects.js';
import { personKey, type PersonItem } from '../../store/ledger/tombstones.js';
import { eventHashOf, isNewer, latest } from '../../values/event-time.js';
import type { Batch } from '../1-screen/screen.js';
import { fail } from '../job.js';
import { waitingForOrder } from '../outcome.js';
import { requestDelete } from './deletes.js';
import type { Ordering } from './in-order.js';
import { LastWriteCache } from './last-write-cache.js';
import { RedirectWriter } from './redirects.js';
import type { Entity, Step } from './steps.js';
import { placesAsOf, toWaiting, withoutEnded } from './waiting.js';

const isDeleteOrMerge = ({ effect }: Step) => effect === 'delete' || effect === 'merge';

export async function readUnderLock(
  steps: readonly Step[],
  handovers: readonly Handover[],
  batch: Batch,
): Promise<Pick<Ordering, 'lastWrites' | 'redirects'>> {
  const { table, settings } = batch;
  const { states, dropped } = await readStates(steps, handovers, batch);
  const lastWrites = new LastWriteCache(states, (changed) => saveLastWrites(table, changed, settings.retentionDays));
  for (const { key, time, mergeEntryKey } of handovers)
    if (!mergeEntryKey && !dropped.has(eventHashOf(time))) requestDelete(lastWrites, { key }, time);
  // An event that was dropped once has come back, so its deletes and merges count like any other.
  const returned = new Set(steps.filter(isDeleteOrMerge).map(({ time }) => eventHashOf(time)));
  for (const eventHash of returned) if (dropped.has(eventHash)) await forgetDropped(table, eventHash);
  const redirects = new RedirectWriter(batch, (people, list) =>
    writeRedirects(table, people, list, settings.retentionDays),
  );
  return { lastWrites, redirects };
}

/**
 * Anyone can send a browser's event. So it is superseded, and waits, like any other, but it takes no lock and saves
 * nothing: it can neither supersede a trusted event nor hold one up. Without the lock it may not send a pending delete.
 */
export async function readForBrowsers(steps: readonly Step[], batch: Batch): Promise<LastWriteCache> {
  const lastWrites = new LastWriteCache((await readStates(steps, [], batch)).states);
  for (const entity of steps.flatMap(({ entities }) => entities)) {
    const { pendingDelete, cutoff } = lastWrites.of(entity);
    if (pendingDelete) lastWrites.set(entity, { pendingDelete: undefined, cutoff: latest(cutoff, pendingDelete) });
  }
  return lastWrites;
}

/** Reads what the ledger holds for the steps' entities, less whatever ended events left unsent. */
async function readStates(steps: readonly Step[], handovers: readonly Handover[], batch: Batch) {
  const entities = new Map<string, Entity>();
  for (const step of steps)
    for (const entity of step.entities.concat(step.originalEntities)) entities.set(entity.key, entity);
  const items = await batch.table.getAll(entities.keys());
  const states = new Map<string, EntityState>();
  const asOf = placesAsOf(batch.pause);
  for (const [key, entity] of entities)
    states.set(key, decodeLastWrites([items.get(key), batch.personItems.get(personKeyOf(entity, batch))], asOf));
  for (const { key, time, mergeEntryKey } of handovers) {
    const state = states.get(key);
    if (state && mergeEntryKey) state.waiting = [...state.waiting, toWaiting(time, 'merge', mergeEntryKey)];
  }
  await retryIfMergedMeanwhile(steps, states, batch);

  const waiting = [...states.values()].flatMap((state) => state.waiting);
  const mayBeDropped = [...waiting, ...handovers, ...steps.filter(isDeleteOrMerge)].map(({ time }) => time);
  const [entries, dropped] = await Promise.all([
    batch.table.getAll<Entry>(waiting.flatMap(({ entryKey }) => entryKey ?? [])),
    readDropped(batch.table, [
      ...mayBeDropped,
      ...[...states.values()].flatMap(({ times }) => times.pendingDelete ?? []),
    ]),
  ]);
  const ended = new Set([...entries.values()].flatMap(({ key, state }) => (state === 'retrying' ? [] : key)));
  if (ended.size + dropped.size > 0)
    for (const [key, state] of states) states.set(key, withoutEnded(state, ended, dropped));
  return { states, dropped };
}

/**
 * The redirects were read before the lock was taken, and the other worker may have merged someone since. So they are read
 * again for each person who would cut a step off, or whom a step merges away. If they have changed, the event starts again.
 */
async function retryIfMergedMeanwhile(
  steps: readonly Step[],
  states: Map<string, EntityState>,
  batch: Batch,
): Promise<void> {
  const isInDoubt = ({ effect, time }: Step, { key }: Entity) =>
    effect === 'merge' || isNewer(states.get(key)?.times.cutoff, time);
  const inDoubt = steps
    .filter((step) => step.entities.some((entity) => isInDoubt(step, entity)))
    .flatMap((step) =>
      step.entities
        .filter((entity) => isInDoubt(step, entity))
        .map((entity) => ({ job: step.job, key: personKeyOf(entity, batch) }))
        .filter(({ key }) => key !== ''),
    );
  const items = await batch.table.getAll<PersonItem>(inDoubt.map(({ key }) => key));
  const mergesIn = (item?: PersonItem) => (item?.redirects ?? []).map(({ mergedAt }) => mergedAt).join();
  for (const { job, key } of inDoubt)
    if (mergesIn(items.get(key)) !== mergesIn(batch.personItems.get(key))) fail(job, waitingForOrder(Date.now()));
}

/** The key of the entity's `PersonItem`, or empty text if it is not a person. */
function personKeyOf({ deletion: { kind, person } }: Entity, { hashPerson }: Batch): string {
  return kind === 'deletePerson' && person ? personKey(hashPerson(person)) : '';
}
