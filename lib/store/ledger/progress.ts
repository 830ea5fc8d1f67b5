// Some events are sent in several attempts, because one operation must wait until Customer.io has applied another. The
// ledger then keeps how far the queue message has got, so that the next attempt goes on from there.
import { gunzipSync, gzipSync } from 'node:zlib';
import { expiryAfter } from './entries.js';
import type { Item, Table } from './table.js';

export interface StepProgress {
  result: 'sent' | 'superseded';
  /** The positions of the attributes that it was sent without, for the event's record. */
  withheld: number[];
}

export interface Progress {
  /** The operations that need no further attempt, by an id that `toSteps` gives each. */
  done: Record<string, StepProgress>;
  /** When Customer.io should have applied those that were sent, in milliseconds. */
  appliedAt: number;
}

/** The progress is gzipped JSON in base64, so that an event with thousands of operations fits in one item. */
export type ProgressItem = Item & { progress?: string };

/** Longer than the queue keeps a message. */
const RETENTION_DAYS = 11;

/** Progress belongs to one queue message. A copy or a replay of the same event starts from the beginning. */
export function progressKey(messageId: string): string {
  return `progress#${messageId}`;
}

export function decodeProgress(item: ProgressItem | undefined): Progress | undefined {
  return item?.progress
    ? (JSON.parse(gunzipSync(Buffer.from(item.progress, 'base64')).toString()) as Progress)
    : undefined;
}

export function writeProgress(table: Table, byMessageId: readonly [string, Progress][]): Promise<void> {
  const expiresAt = expiryAfter(RETENTION_DAYS);
  return table.putAll(
    byMessageId.map(([id, progress]) => ({
      key: progressKey(id),
      progress: gzipSync(JSON.stringify(progress)).toString('base64'),
      expiresAt,
    })),
  );
}
