import { randomUUID } from 'node:crypto';
import type { Source } from '../../sources/source.js';
import type { IdentityLink } from '../ledger/identity-links.js';

/** One line of an archive object. Times are ISO 8601. */
export interface ArchiveRecord {
  version: 1;
  source: Source;
  eventId: string;
  /** What its ULIDs and claims derive from, if not its id. */
  seed?: string;
  type: string;
  createdAt: string;
  receivedAt: string;
  archivedAt: string;
  state: 'delivered' | 'ignored' | 'dead';
  reason?: string;
  detail?: string;
  /** Keyed hashes of the people the event concerns. */
  people: string[];
  ties: IdentityLink[];
  /** The body as JSON text, less the dropped fields. Null if it could not be parsed, and so could not be scrubbed. */
  payload: string | null;
}

/** Objects lie under `events/source=<source>/day=<day of arrival>/`. */
export const ARCHIVE_PREFIX = 'events/';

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
};

export function partitionOf(source: string, day: string): string {
  return `${ARCHIVE_PREFIX}source=${source}/day=${day}/`;
}

/** What an object's key says of it: `<written>-<random>.<kind>.<newest>.jsonl.gz`, or less if the first release wrote it. */
export interface ObjectKey {
  key: string;
  source: string;
  day: string;
  /** A batch is the consumer's. Compaction merges those, and leaves alone what it has filled. */
  kind: 'batch' | 'merged' | 'full';
  /** The time of its newest event, or Infinity. Compaction also sorts records newest first, so a reader can stop early. */
  newest: number;
}

const SUFFIX = '.jsonl.gz';

export function readKey(key: string): ObjectKey | undefined {
  const [, source, day] = /\/source=([^/]+)\/day=([\d-]+)\/.+\.jsonl\.gz$/.exec(key) ?? [];
  const [, kind = 'batch', newest = Infinity] = /\.(batch|merged|full)\.(\d+)\.jsonl\.gz$/.exec(key) ?? [];
  return source && day ? { key, source, day, kind: kind as ObjectKey['kind'], newest: Number(newest) } : undefined;
}

/** With `after`, the key sorts just after that one, so that a listing in pages cannot miss both it and its sources. */
export function newKey(partition: string, kind: ObjectKey['kind'], newest: string, after?: string): string {
  const written = after ? parseInt(after.slice(partition.length)) + 1 : Date.now();
  const name = `${written || 0}-${randomUUID()}.${kind}.${Math.max(0, Date.parse(newest) || 0)}${SUFFIX}`;
  return !after || partition + name > after ? partition + name : `${after.slice(0, -SUFFIX.length)}~${name}`;
}

export function newestFirst(one: { createdAt: string }, other: { createdAt: string }): number {
  return Date.parse(other.createdAt) - Date.parse(one.createdAt);
}
