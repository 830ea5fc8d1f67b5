import { randomUUID } from 'node:crypto';
import { isSender, SOURCES, type Source } from '../../sources/source.js';
import type { IdentityLink } from '../ledger/identity-links.js';

/** One line of an archive object, which records one run of an event. Times are ISO 8601. */
export interface ArchiveRecord {
  version: 1;
  source: Source;
  /** For a sender's event, its `source` again. Athena takes `source` from the partition, which all senders share. */
  sender?: string;
  eventId: string;
  /** The event's idempotency key, where that is not its id. */
  seed?: string;
  type: string;
  createdAt: string;
  receivedAt: string;
  archivedAt: string;
  /** The id of the queue message, which every attempt of one run shares. */
  runId?: string;
  /** Set if `replay` started the run, and on a later run's stub. Whatever counts events leaves these runs out. */
  replay?: true;
  state: 'delivered' | 'ignored' | 'dead';
  reason?: string;
  detail?: string;
  /** Keyed hashes of the identifiers of the people whom the event concerns. */
  people: string[];
  /** The identity links that the event shows. */
  ties: IdentityLink[];
  /** The body as JSON text, less the dropped fields. Null if it could not be parsed, and so could not be scrubbed. */
  payload: string | null;
  /** A list of `RecordedAction` as JSON text. Releases up to aca4ef7 did not write it. */
  actions?: string;
}

/**
 * False for a stub, which has the hashes of people but no payload or actions, and which only erasure reads. A stub is
 * written for a later run of an event if that run names an erased person. Release aca4ef7 wrote one for a sync's row.
 */
export function isRunRecord({ source, replay, actions }: ArchiveRecord): boolean {
  return actions !== undefined || (source !== 'sync' && !replay);
}

/** The length of the two fields that can make a record large. */
export function textLengthOf({ payload, actions }: ArchiveRecord): number {
  return (payload?.length ?? 0) + (actions?.length ?? 0);
}

/** Each source has its own event ids, so it takes both to name an event. */
export function eventKey({ source, eventId }: { source: string; eventId: string }): string {
  return `${source} ${eventId}`;
}

/** Objects lie under `events/source=<source>/day=<day of arrival>/`. */
export const ARCHIVE_PREFIX = 'events/';

/** All senders share this `source=` partition, so that every reader still finds one that has left the config. */
export const SENDERS_PARTITION = 'senders';
export const SOURCE_PARTITIONS: readonly string[] = [...SOURCES, SENDERS_PARTITION];
/** The partitions that SQL reads. A sync's rows are left out, or a model would feed on its own output. */
export const SQL_PARTITIONS: readonly string[] = SOURCE_PARTITIONS.filter((source) => source !== 'sync');

export const sourcePartitionOf = (source: Source): string => (isSender(source) ? SENDERS_PARTITION : source);

/** A record's fields as Athena types them. `source` is a partition instead. */
export const ARCHIVE_COLUMNS: Record<Exclude<keyof ArchiveRecord, 'source' | 'seed'>, string> = {
  version: 'int',
  eventId: 'string',
  type: 'string',
  createdAt: 'string',
  receivedAt: 'string',
  archivedAt: 'string',
  state: 'string',
  reason: 'string',
  detail: 'string',
  people: 'array<string>',
  ties: 'array<struct<own:array<string>,shared:array<string>>>',
  payload: 'string',
  actions: 'string',
  runId: 'string',
  replay: 'boolean',
  sender: 'string',
};

export function partitionOf(source: string, day: string): string {
  return `${ARCHIVE_PREFIX}source=${sourcePartitionOf(source)}/day=${day}/`;
}

/**
 * What can be read from an object's key, which ends in `<written>-<random>.<kind>.<newest>.jsonl.gz`. The first
 * release's keys have no kind and no newest time.
 */
export interface ObjectKey {
  key: string;
  /** One of `SOURCE_PARTITIONS`. */
  source: string;
  day: string;
  /**
   * The consumer writes a `batch`. Compaction joins batches into a `merged` object, which it adds to later, or a `full`
   * one, which it leaves alone.
   */
  kind: 'batch' | 'merged' | 'full';
  /** The time of the object's newest event, or Infinity if the key does not say. It lets a reader skip old objects. */
  newest: number;
}

const SUFFIX = '.jsonl.gz';

export function readKey(key: string): ObjectKey | undefined {
  const [, source, day] = /\/source=([^/]+)\/day=([\d-]+)\/.+\.jsonl\.gz$/.exec(key) ?? [];
  const [, kind = 'batch', newest = Infinity] = /\.(batch|merged|full)\.(\d+)\.jsonl\.gz$/.exec(key) ?? [];
  return source && day ? { key, source, day, kind: kind as ObjectKey['kind'], newest: Number(newest) } : undefined;
}

/**
 * Makes a key for a new object. With `after`, the new key sorts just after that key. Compaction uses this so that a
 * paged listing which misses the deleted sources still reaches the merged object.
 */
export function newKey(partition: string, kind: ObjectKey['kind'], newest: string, after?: string): string {
  const written = after ? parseInt(after.slice(partition.length)) + 1 : Date.now();
  const name = `${written || 0}-${randomUUID()}.${kind}.${Math.max(0, Date.parse(newest) || 0)}${SUFFIX}`;
  return !after || partition + name > after ? partition + name : `${after.slice(0, -SUFFIX.length)}~${name}`;
}

export function newestFirst(one: { createdAt: string }, other: { createdAt: string }): number {
  return Date.parse(other.createdAt) - Date.parse(one.createdAt);
}
