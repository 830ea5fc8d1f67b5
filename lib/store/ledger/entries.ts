// The ledger's entry for each event.
import type { Source } from '../../sources/source.js';
import { unixSeconds } from '../../values/dates.js';
import { digest } from '../../values/hashes.js';
import type { Item, Table } from './table.js';

export type State = 'delivered' | 'ignored' | 'retrying' | 'dead';

/** Times are in milliseconds. */
export interface Entry extends Item {
  type: string;
  state: State;
  /** Why it last failed, or why it was ignored. A delivered event keeps the reason of its last retry. */
  reason?: string;
  detail?: string;
  attempts: number;
  duplicates?: number;
  receivedAt: number;
  /** The event's records are filed under days from `receivedAt` to this. Releases up to aca4ef7 did not write it. */
  lastReceivedAt?: number;
  updatedAt: number;
  /** The ledger keys of its messages' idempotency records. */
  claims?: string[];
  /** The latest run that got as far as its messages. */
  runId?: string;
  /** Why a replay of this finished event is retrying or dead. */
  replayFailure?: string;
}

/** When an event last arrived, and when a `webhook.test` did. */
export interface Latest extends Item {
  at: number;
}
export const LATEST_KEYS = { event: 'latest#event', test: 'latest#test' } as const;

/** When the last event that is backing off returns to the queue. `status` reads this, because SQS's own counts lag. */
export const LAST_RETRY_KEY = 'latest#retry';

export async function noteRetry(table: Table, at: number): Promise<void> {
  await table.update(LAST_RETRY_KEY, { set: { at }, onlyIf: 'attribute_not_exists(#at) OR #at < :at' });
}

/** Hashed, because an id may be of any length and say anything. */
export function entryKey(source: Source, eventId: string): string {
  return `event#${digest(JSON.stringify([source, eventId]))}`;
}

export function isFinished(state: string | undefined): state is 'delivered' | 'ignored' {
  return state === 'delivered' || state === 'ignored';
}

export function expiryAfter(retentionDays: number): number {
  return unixSeconds(Date.now()) + retentionDays * 86_400;
}

/** Records a retrying or dead event. Resolves to false, changing nothing, if a copy has finished it meanwhile. */
export function writeFailure(table: Table, { key, ...entry }: Entry): Promise<boolean> {
  const unfinished = 'NOT #state IN (:delivered, :ignored)';
  const expired = '#expiresAt <= :now';
  return table.update(key, {
    // `countDuplicates` may have raised the count since this entry was read, so leave it alone.
    set: { ...entry, duplicates: undefined },
    onlyIf: `${unfinished} OR ${expired}`,
    values: { delivered: 'delivered', ignored: 'ignored', now: unixSeconds(Date.now()) },
  });
}

export async function writeReplayFailure(table: Table, key: string, replayFailure: string): Promise<void> {
  await table.update(key, { set: { replayFailure }, onlyIf: 'attribute_exists(#state)' });
}

export async function countDuplicates(table: Table, key: string, count: number): Promise<void> {
  await table.update(key, { also: ' ADD #duplicates :count', onlyIf: 'attribute_exists(#state)', values: { count } });
}
