import { pMapIterable } from 'p-map';
import { Archive, type Fetched } from '../../store/archive/archive.js';
import {
  partitionOf,
  SOURCE_PARTITIONS,
  sourcePartitionOf,
  type ArchiveRecord,
  type ObjectKey,
} from '../../store/archive/format.js';
import { UserError } from '../../values/faults.js';
import { groupBy } from '../../values/lists.js';
import type { Connection } from '../connection.js';

const PARALLEL_READS = 16;
const PARALLEL_LISTS = 8;

export interface Scope {
  sources?: readonly string[];
  /** The first day of arrival. */
  fromDay?: string;
  /** Called just before an object is fetched. Return true to leave it out. */
  skip?: (object: ObjectKey) => boolean;
  /** Called before a day is listed. Return true to leave it out. */
  skipDay?: (day: string) => boolean;
}

export interface OpenObject extends ObjectKey {
  /** Each record is parsed only when the caller reaches it. Given `texts`, only lines with one of them are. */
  records: (texts?: readonly string[]) => Generator<ArchiveRecord>;
}

/**
 * Yields the archive's objects: the latest day first, and within a day those with the newest events first. It lists and
 * fetches only a little ahead, so a reader that stops early does little work. `advance` is called with the fraction of
 * the whole that each object makes up.
 */
export async function* readObjects(
  { archive }: Connection,
  scope: Scope,
  advance?: (part: number) => void,
): AsyncGenerator<OpenObject> {
  const { days, listDay, relistDay } = await listDays(archive, scope);
  const listed = new Set<string>();
  const unlisted = (objects: ObjectKey[]) => objects.filter(({ key }) => !listed.has(key) && listed.add(key));

  async function* wanted(): AsyncGenerator<[ObjectKey, number]> {
    for await (const objects of pMapIterable(days, (day) => (scope.skipDay?.(day) ? [] : listDay(day)), {
      concurrency: PARALLEL_LISTS,
    })) {
      const ordered = unlisted(objects)
        .reverse()
        .sort((one, other) => other.newest - one.newest || 0);
      for (const object of ordered) if (!scope.skip?.(object)) yield [object, 1 / ordered.length / days.length];
    }
  }
  const fetching = pMapIterable(
    wanted(),
    async ([object, part]) => ({ object, part, fetched: await archive.fetch(object.key) }),
    { concurrency: PARALLEL_READS },
  );

  /**
   * Keys that were listed and have since been deleted. Compaction writes a merged object before it deletes the sources,
   * so listing that day again finds their records.
   */
  const gone = new Set<string>();
  async function* replacing({ key, day }: ObjectKey): AsyncGenerator<OpenObject> {
    if (gone.has(key)) return;
    const present = await relistDay(day);
    const keys = new Set(present.map((object) => object.key));
    for (const other of listed) if (other.includes(`day=${day}/`) && !keys.has(other)) gone.add(other);
    for (const object of unlisted(present)) {
      const fetched = await archive.fetch(object.key);
      yield* fetched ? [openObject(object, fetched, scope.sources)] : replacing(object);
    }
  }

  for await (const { object, part, fetched } of fetching) {
    yield* fetched ? [openObject(object, fetched, scope.sources)] : replacing(object);
    advance?.(part);
  }
}

/** Given `sources`, it leaves out the records of others. The senders' partition holds several sources. */
export function openObject(object: ObjectKey, { lines }: Fetched, sources?: readonly string[]): OpenObject {
  function* records(texts?: readonly string[]): Generator<ArchiveRecord> {
    try {
      for (const line of lines()) {
        if (texts && !texts.some((text) => line.includes(text))) continue;
        const record = JSON.parse(line) as ArchiveRecord;
        if (sources?.includes(record.source) ?? true) yield record;
      }
    } catch {
      throw new UserError(`The archive's object ${object.key} is not gzipped JSON Lines; move it out of the bucket.`);
    }
  }
  return { ...object, records };
}

/** A compacted archive is listed in one call. A larger one is listed a day at a time, as each is needed. */
async function listDays(archive: Archive, { sources: named, fromDay = '' }: Scope) {
  const sources = named ? [...new Set(named.map(sourcePartitionOf))] : SOURCE_PARTITIONS;
  const { objects, more } = (await archive.list().next()).value as { objects: ObjectKey[]; more: boolean };
  const partitionsOf = async (source: string) => (await archive.days(source)).map((day) => ({ source, day }));
  const partitions = more
    ? (await Promise.all(sources.map(partitionsOf))).flat()
    : objects.filter(({ source }) => sources.includes(source));
  const byDay = groupBy(partitions, ({ day }) => day);

  async function relistDay(day: string): Promise<ObjectKey[]> {
    const having = new Set(byDay.get(day)?.map(({ source }) => source));
    return (await Promise.all(Array.from(having, (source) => archive.listAll(partitionOf(source, day))))).flat();
  }
  return {
    days: [...byDay.keys()]
      .filter((day) => day >= fromDay)
      .sort()
      .reverse(),
    listDay: more ? relistDay : (day: string) => (byDay.get(day) ?? []) as ObjectKey[],
    relistDay,
  };
}
