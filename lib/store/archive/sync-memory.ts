// The rows that a sync has already queued, kept as one object in the archive's bucket. It holds only keyed hashes.
import { UserError } from '../../values/faults.js';
import type { Limit } from '../aws.js';
import { Archive } from './archive.js';

const VERSION = 1;

export interface SyncMemory {
  /** The time of the latest run. */
  at: number;
  /**
   * The hash of each row, by the hash of the row's key. If a run may have crashed before it queued a row, the row's
   * hash is followed by a space and that run's time.
   */
  rows: Map<string, string>;
}

export function memoryKey(model: string): string {
  return `syncs/${model}.txt.gz`;
}

export async function readMemory(archive: Archive, model: string): Promise<SyncMemory> {
  const lines = (await archive.fetch(memoryKey(model)))?.lines() ?? [];
  const { version = VERSION, at = 0 } = JSON.parse(lines.shift() ?? '{}') as { version?: number; at?: number };
  if (version !== VERSION) throw new UserError(`${memoryKey(model)} was written by a later release.`);
  return {
    at,
    rows: new Map(lines.map((line) => [line.slice(0, line.indexOf(' ')), line.slice(line.indexOf(' ') + 1)])),
  };
}

export function writeMemory(archive: Archive, model: string, { at, rows }: SyncMemory, limit: Limit): Promise<void> {
  return archive.put(
    memoryKey(model),
    [JSON.stringify({ version: VERSION, at }), ...Array.from(rows, ([key, row]) => `${key} ${row}`)],
    limit,
  );
}
