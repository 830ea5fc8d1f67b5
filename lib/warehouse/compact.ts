import { pMapIterable } from 'p-map';
import { Archive, type Fetched } from '../store/archive/archive.js';
import { newestFirst, newKey, partitionOf, type ArchiveRecord, type ObjectKey } from '../store/archive/format.js';
import { withLease, type Lease, type LeaseOptions } from '../store/ledger/lease.js';
import { Table } from '../store/ledger/table.js';
import { DAY_MS, isoDay } from '../values/dates.js';
import { groupBy, mapToEnd } from '../values/lists.js';

/**
 * Compaction and erasure both take this lease, so they never run together. Otherwise compaction could read a record,
 * erasure remove it, and compaction then write it back.
 */
export const ARCHIVE_LEASE = 'archive';

/** A merged object is closed at this unzipped size. Readers load an object whole, so this bounds their memory. */
const FULL_BYTES = 4_000_000;
const PARALLEL_READS = 16;
const PARALLEL_PARTITIONS = 3;

export interface Compaction {
  /** How many small objects were merged. */
  merged: number;
  /** How many objects were written in their place. */
  written: number;
  /** How many objects were removed for being older than `retentionDays`. */
  expired: number;
  /** Objects that are not gzipped JSON Lines. They are left as they are. */
  unreadable: string[];
  /** False if compaction ran out of time. The next run does the rest. */
  finished: boolean;
}

export interface CompactOptions extends LeaseOptions {
  retentionDays: number;
  dryRun?: boolean;
  /** Shows progress: it is given the number of objects to merge, and runs `step`, which calls `advance` for each. */
  progress?: (total: number, step: (advance: (amount: number) => void) => Promise<void>) => Promise<void>;
}

/** Merges each partition's small objects into few, and removes the days past retention. */
export async function compact(
  { archive, table }: { archive: Archive; table: Table },
  options: CompactOptions,
): Promise<Compaction> {
  const { retentionDays, until = Infinity, progress = (_total, step) => step(() => undefined) } = options;
  const result: Compaction = { merged: 0, written: 0, expired: 0, unreadable: [], finished: true };

  async function plan() {
    const firstDay = isoDay(Date.now() - retentionDays * DAY_MS);
    const objects = await archive.listAll();
    const small = objects.filter(({ day, kind }) => day >= firstDay && kind !== 'full');
    const partitions = [...groupBy(small, ({ source, day }) => partitionOf(source, day))].filter(
      ([, { length }]) => length > 1,
    );
    const expired = objects.filter(({ day }) => day < firstDay).map(({ key }) => key);
    return { expired, partitions, total: partitions.reduce((sum, [, { length }]) => sum + length, 0) };
  }

  /**
   * Writes a group's records as one object, and only then deletes the group's small objects. A crash in between leaves
   * each record in the archive twice, and loses nothing.
   */
  async function replace(partition: string, { keys, lines, bytes }: Group, lease: Lease): Promise<void> {
    const records = Array.from(lines, ([line, createdAt]) => ({ line, createdAt })).sort(newestFirst);
    const key = newKey(partition, bytes >= FULL_BYTES ? 'full' : 'merged', records[0]?.createdAt ?? '', keys.at(-1));
    await archive.put(
      key,
      records.map(({ line }) => line),
      await lease.confirm(),
    );
    await lease.confirm().catch(async (error: unknown) => {
      // The lease ran out during the write, so the new object may hold records that have since been erased.
      await archive.remove([key]);
      throw error;
    });
    await archive.remove(keys);
    result.merged += keys.length;
    result.written++;
  }

  async function merge(
    partition: string,
    objects: ObjectKey[],
    lease: Lease,
    advance: (amount: number) => void,
  ): Promise<void> {
    let group = emptyGroup();
    const fetching = pMapIterable(objects, async ({ key }) => ({ key, fetched: await archive.fetch(key) }), {
      concurrency: PARALLEL_READS,
    });
    for await (const { key, fetched } of fetching) {
      if (fetched && !addTo(group, key, fetched)) result.unreadable.push(key);
      advance(1);
      if (Date.now() >= until) break;
      if (group.bytes < FULL_BYTES) continue;
      await replace(partition, group, lease);
      group = emptyGroup();
    }
    if (group.keys.length > 1) await replace(partition, group, lease);
  }

  if (options.dryRun) {
    const { expired, partitions, total } = await plan();
    return { ...result, merged: total, written: partitions.length, expired: expired.length };
  }
  const ran = await withLease(table, ARCHIVE_LEASE, options, async (lease) => {
    const { expired, partitions, total } = await plan();
    await archive.remove(expired);
    result.expired = expired.length;
    // If one partition fails, `mapToEnd` still waits for the others, so that none is written after the lease is released.
    await progress(total, async (advance) => {
      await mapToEnd(partitions, PARALLEL_PARTITIONS, async ([partition, objects]) => {
        if (Date.now() < until) await merge(partition, objects, lease, advance);
      });
    });
  });
  return { ...result, finished: ran && Date.now() < until };
}

/** Small objects that will become one object. */
interface Group {
  keys: string[];
  /** Each record's unchanged line, and its event's time. The line is the key, so duplicates left by a crash collapse. */
  lines: Map<string, string>;
  bytes: number;
}

const emptyGroup = (): Group => ({ keys: [], lines: new Map(), bytes: 0 });

/** Adds an object's records to the group. Returns false, and adds nothing, if the object cannot be read. */
function addTo(group: Group, key: string, fetched: Fetched): boolean {
  let lines: [string, string][];
  try {
    lines = fetched.lines().map((line) => [line, (JSON.parse(line) as ArchiveRecord).createdAt]);
  } catch {
    return false;
  }
  group.keys.push(key);
  for (const [line, createdAt] of lines) {
    if (!group.lines.has(line)) group.bytes += line.length;
    group.lines.set(line, createdAt);
  }
  return true;
}
