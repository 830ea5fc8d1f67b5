// `smp-relay pause` switches off the consumer's event source. A deployment can switch that on again, so the ledger also
// keeps a flag, which the consumer reads before each batch.
import type { Item, Table } from './table.js';

export const PAUSE_KEY = 'delivery#pause';

/** The latest pause. Times are in milliseconds. */
export interface Pause extends Item {
  isPaused: boolean;
  pausedAt: number;
  /** When delivery was last resumed. */
  resumedAt?: number;
  /** No event that this pause holds was queued before this time. */
  oldestAt: number;
  /** The id of the event source mapping. The consumer's environment cannot hold it, as the mapping is created later. */
  eventSourceId: string;
}

export function readPause(table: Table): Promise<Pause | undefined> {
  return table.get<Pause>(PAUSE_KEY);
}

export async function writePause(table: Table, set: Partial<Omit<Pause, 'key'>>): Promise<void> {
  await table.update(PAUSE_KEY, { set });
}
