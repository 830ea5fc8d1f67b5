import { randomUUID } from 'node:crypto';
import { Columns, type ColumnOptions } from '../files/columns.js';
import { toImportEvent, type ImportEvent, type Reading } from '../files/import-event.js';
import { openInput } from '../files/input.js';
import { openRows } from '../files/open-rows.js';
import { whereIs, type BadRow, type Rows } from '../files/row.js';
import { survey, type RowOptions } from '../files/survey.js';
import type { Settings } from '../rules/config.js';
import { createScrub, PHONE_IS_HASHED, type Removal } from '../rules/privacy.js';
import type { ImportKind, ImportRow } from '../sources/commands.js';
import type { Envelope } from '../store/queue/envelope.js';
import { enqueueAll } from '../store/queue/queue.js';
import { UserError } from '../values/faults.js';
import { count } from '../values/text.js';
import type { Connection, Observer } from './connection.js';
import { explain } from './explain.js';

export type ImportOptions = ColumnOptions & RowOptions & { since?: Date; encoding?: string; sheet?: string };

export interface Imported extends Record<'rows' | 'queued' | 'beforeSince' | 'duplicates' | 'bad', number> {
  errors: BadRow[];
  sample: (ImportRow & { timestamp?: Date })[];
}

const SAMPLE_ROWS = 5;
const ERRORS_IN_JSON = 1000;

/** A file that has been read through once, and found to fit the options. */
export interface OpenImport {
  rows: Rows;
  reading: Reading;
  /** What the user should know before confirming. */
  warnings: string[];
  close: () => Promise<void>;
}

export async function openImport(
  path: string,
  options: ImportOptions,
  { warn, progress }: Observer,
  allowsPhone = (): Promise<boolean> => Promise.resolve(false),
): Promise<OpenImport> {
  if (options.clearEmpty && options.as === 'events')
    throw new UserError('An event has nothing to clear; leave out --clear-empty.');
  const columns = new Columns(options);
  const input = await openInput(path);
  const close = () => input.handle.close();
  try {
    const rows = await openRows(input, columns, { warn, encoding: options.encoding, sheet: options.sheet });
    const { warnings, hasPhones, ...found } = await progress('Checking', rows.size, (advance) =>
      survey(rows, columns, options, advance),
    );
    if (hasPhones && !(await allowsPhone())) warnings.push(`With this config, ${PHONE_IS_HASHED}.`);
    return { rows, reading: { ...options, ...found, columns, runId: randomUUID() }, warnings, close };
  } catch (error) {
    await close();
    throw error;
  }
}

/** The sample as it would be sent, with what privacy would remove from it. */
export function afterPrivacy(
  sample: Imported['sample'],
  as: ImportKind,
  privacy: Settings['privacy'],
): { sample: unknown[]; removed: Removal[] } {
  const scrub = createScrub(privacy, () => '(keyed hash)');
  const removals: Removal[] = [];
  const scrubbed = (values: unknown) => scrub(values, as === 'events' ? 'activity' : 'attributes', removals);
  const rows = sample.map(({ email, attributes, relationshipAttributes, ...row }) => {
    // Beside an id, the address goes as an attribute.
    const asAttribute = as === 'people' && row.userId !== undefined;
    return {
      ...row,
      ...(asAttribute ? (scrubbed({ email }) as object) : { email }),
      attributes: scrubbed(attributes),
      relationshipAttributes: scrubbed(relationshipAttributes),
    };
  });
  return { sample: rows, removed: [...new Map(removals.map((removal) => [removal.path, removal])).values()] };
}

/** Queues a file's rows. Given no relay but only an observer, it is a dry run. */
export async function importFile(
  relay: Connection | Observer,
  { rows, reading }: OpenImport,
  options: ImportOptions,
): Promise<Imported> {
  const { since } = options;
  const read: Read = (label, visit) =>
    relay.progress(label, rows.size, async (advance) => {
      for await (const some of rows.read(advance))
        await visit(some.map((row) => ('fault' in row ? row : toImportEvent(row, reading))));
    });
  const isOld = ({ time }: ImportEvent) => since !== undefined && time !== undefined && time < since.getTime();
  const hasNewerDuplicate = options.dedupeBy ? await findNewest(read) : () => false;
  const result: Imported = { rows: 0, queued: 0, beforeSince: 0, duplicates: 0, bad: 0, errors: [], sample: [] };

  await read('Importing', async (events) => {
    const envelopes: Envelope[] = [];
    for (const event of events) {
      result.rows++;
      if ('fault' in event) {
        relay.warn(`${whereIs(rows, event)}: ${event.fault}`);
        if (result.bad++ < ERRORS_IN_JSON) result.errors.push(event);
      } else if (isOld(event)) result.beforeSince++;
      else if (hasNewerDuplicate(event)) result.duplicates++;
      else {
        if (result.sample.length < SAMPLE_ROWS)
          result.sample.push({ timestamp: event.time === undefined ? undefined : new Date(event.time), ...event.row });
        envelopes.push({ source: 'import', receivedAt: new Date(), body: Buffer.from(event.body) });
      }
    }
    try {
      if ('queue' in relay) await enqueueAll(relay.queue, envelopes);
    } catch (error) {
      throw new UserError(
        `${explain(error, { local: 'local' in relay && relay.local })}\nThe import stopped after ${count(result.queued, 'row')}; running it again is safe.`,
      );
    }
    result.queued += envelopes.length;
  });
  return result;
}

type Visit = (events: (ImportEvent | BadRow)[]) => Promise<void> | void;
type Read = (label: string, visit: Visit) => Promise<void>;

/**
 * Reads the file once to find the newest line for each dedupe key. Gives a test for the rows that a newer line
 * replaces.
 */
async function findNewest(read: Read): Promise<(event: ImportEvent) => boolean> {
  const newest = new Map<string, { time: number; line: number }>();
  await read('Finding duplicates', (events) => {
    for (const event of events) {
      if ('fault' in event || event.dedupeKey === undefined) continue;
      const { dedupeKey, time = 0, line } = event;
      if (time >= (newest.get(dedupeKey)?.time ?? -Infinity)) newest.set(dedupeKey, { time, line });
    }
  });
  return ({ dedupeKey, line }) => dedupeKey !== undefined && newest.get(dedupeKey)?.line !== line;
}
