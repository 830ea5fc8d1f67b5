import type { SyncSettings } from '../../rules/config.js';
import { Archive } from '../../store/archive/archive.js';
import { readMemory, writeMemory } from '../../store/archive/sync-memory.js';
import { errorName } from '../../store/aws.js';
import { withLease, type Lease } from '../../store/ledger/lease.js';
import {
  approvedRisks,
  isTroubled,
  needsFirstRun,
  readSyncs,
  risksOf,
  syncKey,
  type SyncItem,
} from '../../store/ledger/sync-runs.js';
import { Table } from '../../store/ledger/table.js';
import { enqueueAll, type Queue } from '../../store/queue/queue.js';
import { UserError } from '../../values/faults.js';
import type { Hasher } from '../../values/hashes.js';
import { chunks } from '../../values/lists.js';
import { count, shorten } from '../../values/text.js';
import { QueryFailed, runSelect, type Warehouse } from '../sql/run.js';
import { findChanges, type Changes } from './changes.js';

const EVENTS_PER_ROUND = 2000;

export interface Syncing extends Warehouse {
  table: Table;
  archive: Archive;
  queue: Queue;
  hash: Hasher;
}

/** What the scheduler is invoked with to run a sync. A schedule gives only the model. */
export interface SyncRequest {
  sync: string;
  dryRun?: boolean;
  full?: boolean;
  /** How long to wait for a run that is under way. The `sync` command always gives it. */
  waitMs?: number;
}

export type SyncOutcome = { model: string } & (
  { rows: number; changed: number; skipped?: string; error?: undefined } | { error: string }
);

/** Whether this is a scheduled run of a sync that a person must run first. */
export async function mustWait(table: Table, sync: SyncSettings, request: Partial<SyncRequest>): Promise<boolean> {
  const isScheduled = request.waitMs === undefined && !request.dryRun && !request.full;
  return isScheduled && needsFirstRun(sync, await table.get<SyncItem>(syncKey(sync.model)));
}

/** Queues a model's new and changed rows, and records how that went. */
export async function runSync(
  syncing: Syncing,
  sync: SyncSettings,
  { dryRun, full, waitMs = 0 }: Partial<SyncRequest>,
): Promise<SyncOutcome> {
  const [{ table, archive, hash }, { model }] = [syncing, sync];
  const recordRun = (set: Partial<SyncItem>) => table.update(syncKey(model), { set });
  let outcome: SyncOutcome = { model, error: `Another run of ${model} is under way.` };

  /** A dry run has no lease, and writes nothing. */
  async function run(lease?: Lease): Promise<void> {
    try {
      if (lease) {
        const approved = approvedRisks(sync, await table.get<SyncItem>(syncKey(model)));
        await recordRun({ startedAt: Date.now(), approved });
      }
      const before = await readMemory(archive, model);
      const result = await runSelect(syncing, model, { withoutBrowsers: !sync.allow.includes('browser') });
      const changes = await findChanges(result, sync, before, hash, full);
      const counts = { rows: changes.memory.rows.size, changed: changes.events.length };
      const skipped = Object.entries(changes.skipped)
        .map(([why, rows]) => `skipped ${count(rows, 'row')}, as the model ${why}`)
        .join('; ');
      if (lease) {
        await queueChanges(syncing, model, changes, lease);
        const now = Date.now();
        await recordRun({ ...counts, skipped, endedAt: now, succeededAt: now, fault: '', approved: risksOf(sync) });
      }
      outcome = { model, ...counts, ...(skipped && { skipped }) };
    } catch (error) {
      const known = error instanceof UserError ? error.message : `AWS failed the run: ${errorName(error)}`;
      outcome = { model, error: known };
      if (lease)
        await recordRun({
          endedAt: Date.now(),
          fault: shorten(error instanceof QueryFailed ? error.safe : known, 1000),
        });
    }
  }
  await (dryRun ? run() : withLease(table, syncKey(model), { until: Date.now() + waitMs }, run));
  return outcome;
}

/**
 * Stores the changed rows as unconfirmed, queues them, and then stores them as confirmed. The first write matters when a
 * row changes from A to B, the run queues B and crashes, and the row changes back to A. Without that write, the next run
 * would find A stored, see no change, and leave B in Customer.io.
 */
async function queueChanges(
  { archive, queue, athena }: Syncing,
  model: string,
  { memory, events }: Changes,
  lease: Lease,
): Promise<void> {
  if (events.length > 0) await writeMemory(archive, model, memory, await lease.confirm());
  for (const bodies of chunks(events, EVENTS_PER_ROUND)) {
    athena.signal?.throwIfAborted();
    await lease.confirm();
    await enqueueAll(
      queue,
      bodies.map((body) => ({ source: 'sync', receivedAt: new Date(), body: Buffer.from(body) })),
    );
  }
  // Dropping the time that follows a row's hash confirms the row.
  for (const [key, row] of memory.rows) memory.rows.set(key, row.split(' ')[0] ?? '');
  await writeMemory(archive, model, memory, await lease.confirm());
}

/**
 * Counts the syncs that have failed or are late. A sync that has never run has no last run to be late from, so this
 * stores when it first saw each sync, as `knownAt`.
 */
export async function countTroubled(table: Table, syncs: readonly SyncSettings[]): Promise<number> {
  for (const { model } of syncs)
    await table.update(syncKey(model), {
      also: ', #knownAt = if_not_exists(#knownAt, :now)',
      values: { now: Date.now() },
    });
  return (await readSyncs(table, syncs)).filter(isTroubled).length;
}
