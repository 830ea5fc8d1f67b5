import type { SyncSettings } from '../../rules/config.js';
import { MAX_BODY_BYTES } from '../../sources/source.js';
import type { SyncMemory } from '../../store/archive/sync-memory.js';
import type { QueryResult } from '../../store/athena/athena.js';
import { isoTime, isPlausible, parseTimeValue } from '../../values/dates.js';
import type { Hasher } from '../../values/hashes.js';
import { count, shorten } from '../../values/text.js';
import { QueryFailed } from '../sql/run.js';

/** These limits keep a run inside the scheduler's time and memory. */
const MAX_ROWS = 250_000;
const MAX_CHANGED_BYTES = 100_000_000;

export interface Changes {
  /**
   * A hash of each row now in the model. A changed row's hash is followed by a time, as `HASH TIME`, which means that
   * the row is unconfirmed: its event may or may not have reached the queue.
   */
  memory: SyncMemory;
  /** The body of an event for each new or changed row. */
  events: string[];
  /** How many rows were left out for each fault. Only a sync that reads browsers' events leaves any out. */
  skipped: Record<string, number>;
}

/**
 * Compares a model's rows with the hashes that the last run stored. Throws if any row has a null or repeated key, before
 * anything has been queued. But a stranger can shape the rows of a sync that reads browsers' events, so that sync
 * leaves out such a row, counts it, and goes on.
 */
export async function findChanges(
  { columns, pages }: QueryResult,
  { model, key, time, allow }: SyncSettings,
  before: SyncMemory,
  hash: Hasher,
  full = false,
): Promise<Changes> {
  const file = `models/${model}.sql`;
  const missing = [...key, time ?? []].flat().find((name) => !columns.includes(name));
  if (missing) throw new QueryFailed(`${file} has no column "${missing}". It has ${columns.join(', ')}.`);
  const memory: SyncMemory = { at: Math.max(Date.now(), before.at + 1), rows: new Map() };
  const events = new Map<string, string>();
  const seenKeys = new Set<string>();
  const skipped: Changes['skipped'] = {};
  let bytes = 0;

  function compareRow(row: Record<string, unknown>): void {
    const values = key.map((name) => row[name]);
    function refuse(why: string): void {
      if (!allow.includes('browser'))
        throw new QueryFailed(`${file} ${why}, at the key ${shorten(JSON.stringify(values), 300)}.`, `${file} ${why}`);
      skipped[why] = (skipped[why] ?? 0) + 1;
    }
    if (values.includes(null)) return refuse(`has a row with a null in ${key.join(', ')}`);
    // The keys 7 and '7' hash alike, so changing a key column's type does not make every row new.
    const idempotencyKey = hash(
      'sync',
      model,
      ...values.map((value) => (typeof value === 'string' ? value : JSON.stringify(value))),
    );
    if (seenKeys.has(idempotencyKey)) {
      // There is no telling which of the rows is the true one, so the first is left out too.
      const why = `has two rows with the same ${key.join(', ')}`;
      if (memory.rows.delete(idempotencyKey)) refuse(why);
      events.delete(idempotencyKey);
      return refuse(why);
    }
    seenKeys.add(idempotencyKey);
    if (memory.rows.size === MAX_ROWS)
      throw new QueryFailed(`${file} has over ${count(MAX_ROWS, 'row')}; split it into several syncs.`);
    const content = hash('sync', idempotencyKey, JSON.stringify(columns.toSorted().map((name) => [name, row[name]])));
    const [known, unconfirmedAt] = before.rows.get(idempotencyKey)?.split(' ') ?? [];
    if (known === content && !unconfirmedAt && !full) return void memory.rows.set(idempotencyKey, content);

    // A crashed run may already have queued this row. Reusing that run's time gives the same event id, so the consumer
    // sees a duplicate.
    const at = known === content && unconfirmedAt ? Number(unconfirmedAt) : memory.at;
    const happenedAt = time && row[time] !== null ? parseTimeValue(row[time]) : undefined;
    if (time && row[time] !== null && !(happenedAt && isPlausible(happenedAt, at)))
      return refuse(`has a "${time}" that is no time in the past`);
    const id = `sync_${hash('sync', content, String(at))}`;
    const body = JSON.stringify({
      id,
      type: `sync.${model}`,
      createdAt: isoTime(at),
      seed: idempotencyKey,
      happenedAt,
      allow,
      data: row,
    });
    if (Buffer.byteLength(body) > MAX_BODY_BYTES) return refuse('has a row of over 700,000 bytes');
    if (bytes + body.length > MAX_CHANGED_BYTES) return refuse('has over 100 MB of changed rows; select fewer columns');
    bytes += body.length;
    memory.rows.set(idempotencyKey, `${content} ${at}`);
    events.set(idempotencyKey, body);
  }
  for await (const rows of pages) rows.forEach(compareRow);
  return { memory, events: [...events.values()], skipped };
}
