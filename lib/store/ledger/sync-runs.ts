import { durationOf, isoTime } from '../../values/dates.js';
import { count } from '../../values/text.js';
import { Table, type Item } from './table.js';

/** How a sync has gone. Times are in milliseconds. */
export interface SyncItem extends Item {
  /** When the scheduler first knew of it. */
  knownAt?: number;
  startedAt?: number;
  endedAt?: number;
  succeededAt?: number;
  rows?: number;
  changed?: number;
  /** How many rows its last run left out and why, or empty. It holds no value of a row. */
  skipped?: string;
  /** Why its last run failed, or empty. It holds no value of a row. */
  fault?: string;
  /** Which of `messages` and `destructive` it was allowed when a person last ran it. Releases up to aca4ef7 did not write it. */
  approved?: string[];
}

/** What the stack's outputs say of a sync. */
export interface DeployedSync {
  model: string;
  every: string;
  allow?: readonly string[];
}

/** The entries of a sync's `allow` setting that take a person's first run. */
export function risksOf({ allow = [] }: DeployedSync): string[] {
  return allow.filter((name) => name === 'messages' || name === 'destructive');
}

/** A sync that an earlier release ran has been sending already, so all that it is allowed counts as approved. */
export function approvedRisks(sync: DeployedSync, item?: SyncItem): string[] {
  return risksOf(sync).filter((risk) => item?.approved?.includes(risk) ?? !!item?.succeededAt);
}

/**
 * A schedule fires as soon as it is deployed, and a first run sends every row. So a sync that may send or delete does
 * not run on its schedule until a person has run it.
 */
export function needsFirstRun(sync: DeployedSync, item?: SyncItem): boolean {
  return approvedRisks(sync, item).length < risksOf(sync).length;
}

export interface SyncStatus {
  model: string;
  every: string;
  state: 'waiting' | 'running' | 'ok' | 'failed' | 'late';
  detail: string;
  lastRunAt: string | null;
  rows: number | null;
  changed: number | null;
}

/** The most that Lambda allows. */
export const SYNC_TIMEOUT_MINUTES = 15;
const LATE_PERIODS = 3;

export const isTroubled = ({ state }: SyncStatus): boolean => state === 'failed' || state === 'late';

export function syncKey(model: string): string {
  return `sync#${model}`;
}

export async function readSyncs(table: Table, syncs: readonly DeployedSync[], now = Date.now()): Promise<SyncStatus[]> {
  const items = await table.getAll<SyncItem>(syncs.map(({ model }) => syncKey(model)));
  return syncs.map((sync) => {
    const { model, every } = sync;
    const item = items.get(syncKey(model));
    const {
      knownAt = now,
      startedAt = 0,
      endedAt = 0,
      succeededAt,
      rows = null,
      changed = null,
      skipped,
      fault,
    } = item ?? {};
    const isOpen = startedAt > endedAt;
    const states: [boolean, SyncStatus['state'], string][] = [
      [isOpen && now - startedAt > SYNC_TIMEOUT_MINUTES * 60_000, 'failed', 'its last run crashed or ran out of time'],
      [!!fault, 'failed', fault ?? ''],
      [
        !isOpen && needsFirstRun(sync, item),
        'waiting',
        `it may send or delete, so its schedule starts once you have run "smp-relay sync ${model}"; try --dry-run first`,
      ],
      [
        now - Math.max(succeededAt ?? 0, knownAt) > LATE_PERIODS * durationOf(every),
        'late',
        `no run has finished for ${LATE_PERIODS} periods of ${every}`,
      ],
      [isOpen, 'running', `since ${isoTime(startedAt)}`],
      [!succeededAt, 'waiting', 'it has not run yet'],
    ];
    const [, state = 'ok', detail = `${count(rows ?? 0, 'row')}, ${changed} changed${skipped ? `; ${skipped}` : ''}`] =
      states.find(([holds]) => holds) ?? [];
    return { model, every, state, detail, lastRunAt: startedAt ? isoTime(startedAt) : null, rows, changed };
  });
}
