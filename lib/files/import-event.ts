import { isConsent } from '../customerio/consent.js';
import { toPlan } from '../delivery/2-plan/plan.js';
import type { Attributes } from '../rules/actions.js';
import { createScrub, NO_PRIVACY_SETTINGS } from '../rules/privacy.js';
import { IMPORT_ACTIONS, type ImportRow } from '../sources/commands.js';
import { MAX_BODY_BYTES } from '../sources/source.js';
import { isDateKey, isPlausible, unixSeconds } from '../values/dates.js';
import { EventFault } from '../values/faults.js';
import { digest } from '../values/hashes.js';
import { cleanIdentifier } from '../values/identifiers.js';
import {
  dateCell,
  emailCell,
  idCell,
  isBlank,
  objectCell,
  present,
  RowFault,
  textCell,
  typedValue,
  yesOrNoCell,
} from './cells.js';
import { KINDS, type Columns, type Field } from './columns.js';
import type { DateOrder } from './dates.js';
import { readDecimal } from './numbers.js';
import type { BadRow, Row } from './row.js';
import type { RowOptions, Survey } from './survey.js';

/** The options, and the facts about the whole file, that are needed to turn a row into an event. */
export interface Reading extends RowOptions, Pick<Survey, 'dated' | 'numbers'> {
  columns: Columns;
  runId: string;
}

export interface ImportEvent {
  line: number;
  row: ImportRow;
  time?: number;
  dedupeKey?: string;
  /** The event, as JSON for the queue. */
  body: string;
}

/** Used only to check a row against Customer.io's size limits. The consumer applies the real privacy settings. */
const standInScrub = createScrub(NO_PRIVACY_SETTINGS, () => '');

export function toImportEvent(source: Row, reading: Reading): ImportEvent | BadRow {
  const [{ line }, { as, runId }] = [source, reading];
  try {
    const { row, time, dedupeKey, asWritten } = readRow(source, reading);
    const missing = KINDS[as].needs.find((group) => !group.some((field) => field in row));
    if (missing) throw new RowFault(`it has no ${missing.filter((field) => field !== 'cioId').join(' or ')}`);
    if (as === 'events' && reading.dated && time === undefined)
      throw new RowFault('it has no timestamp, and would count as happening now');
    if (/^(grand |sub)?totals?:?$/i.test(row.userId ?? row.groupId ?? ''))
      throw new RowFault('it looks like a row of totals');
    if (row.groupId !== undefined) row.objectTypeId ??= '1';

    // With --as events, the id is a hash of the row's content, so importing the row again does not record it twice.
    // Other kinds get a new id on each run, so that a later import can set an attribute back to an earlier value.
    const id = `import_${digest(as === 'events' ? JSON.stringify([time, sorted({ ...row, attributes: sorted({ ...row.attributes, ...asWritten }) })]) : `${runId} ${line}`)}`;
    const event = { id, type: `import.${as}`, createdAt: new Date(time ?? 0) };
    const { fault } = toPlan(IMPORT_ACTIONS[as](row), { event }, { source: 'import' }, standInScrub);
    if (fault) throw fault;
    const body = JSON.stringify({ ...event, createdAt: time === undefined ? undefined : event.createdAt, data: row });
    if (Buffer.byteLength(body) > MAX_BODY_BYTES) throw new RowFault('it is too large for the queue');
    return { line, row, time, dedupeKey, body };
  } catch (error) {
    if (error instanceof RowFault) return { line, fault: error.message };
    if (!(error instanceof EventFault)) throw error;
    const advice = ' Shorten it, or leave the column out with --ignore.';
    return { line, fault: error.message.replace(/ Shorten it in the rule.*/, advice) };
  }
}

/**
 * Sorts a row's cells into fields and attributes. Whether `1.200` becomes 1200 depends on the other rows and on
 * --decimal, and neither may change an event's id. So `asWritten` holds the original of each such cell, for the id.
 */
function readRow(
  { cells, typed }: Row,
  { columns, numbers, as, dateOrder, clearEmpty }: Reading,
): Pick<ImportEvent, 'row' | 'time' | 'dedupeKey'> & { asWritten: Attributes } {
  const fields: Omit<ImportRow, 'attributes'> = {};
  const attributes: [string, unknown][] = [];
  const asWritten: [string, unknown][] = [];
  const keyParts: string[] = [];
  let time: number | undefined;

  function readAttribute(header: string, name: string, value: unknown): unknown {
    if (name === 'unsubscribed' && as === 'people') return isBlank(value) ? undefined : yesOrNoCell(name, value);
    if (isDateKey(name) || value instanceof Date) {
      const date = dateCell(name, value, dateOrder);
      return date && unixSeconds(date);
    }
    if (typeof value !== 'string') return value;
    const [reading, alone] = [numbers.get(header), typed ? value : typedValue(value)];
    if (!reading) return alone;
    asWritten.push([name, alone]);
    return reading === 'text' ? value : readDecimal(value, reading);
  }

  function readField(field: Field, name: string, value: unknown): string | undefined {
    if (field === 'timestamp') time = readTimestamp(name, value, dateOrder);
    else if (field === 'relationshipAttributes') fields[field] = objectCell(name, value);
    else if (field === 'event') return (fields[field] = textCell(name, value));
    else if (!isBlank(value, field === 'groupId' ? 'object' : undefined))
      return (fields[field] = (field === 'email' ? emailCell : idCell)(name, value));
    return undefined;
  }

  for (const [header, cell] of cells) {
    const { name, field, ignored, dedupePlace } = columns.get(header);
    const value = present(cell, typed);
    let key = value;
    if (field && !ignored) {
      const text = value === undefined ? undefined : readField(field, name, value);
      if (field !== 'timestamp' && field !== 'relationshipAttributes') key = text;
    } else if (!ignored) {
      const read = value === undefined ? undefined : readAttribute(header, name, value);
      // Clearing `unsubscribed` or a topic would opt a person back in.
      if (read !== undefined || (clearEmpty && !isConsent(name))) attributes.push([name, read ?? null]);
      if (value === undefined && typeof cell === 'string' && !['', 'NULL', '\\N'].includes(cell.trim()))
        asWritten.push([name, cell.trim()]);
    }
    if (dedupePlace >= 0 && key !== undefined && !isBlank(key, 'object'))
      keyParts[dedupePlace] = (typeof key === 'string' ? cleanIdentifier(key) : JSON.stringify(key)).toLowerCase();
  }
  const dedupeKey = keyParts.length > 0 ? JSON.stringify(keyParts) : undefined;
  return {
    row: { ...fields, attributes: Object.fromEntries(attributes) },
    time,
    dedupeKey,
    asWritten: Object.fromEntries(asWritten),
  };
}

/** Refuses an implausible time, because the consumer would treat it as missing and date the event now. */
function readTimestamp(name: string, value: unknown, order?: DateOrder): number | undefined {
  const date = dateCell(name, value, order);
  if (!date || Number(date) === 0) return undefined;
  if (!isPlausible(date, Date.now()))
    throw new RowFault(`${name} ${date.toISOString()} is before 1990 or in the future`);
  return Number(date);
}

/** The order of a file's columns must not change an event's id. */
function sorted(values: object): [string, unknown][] {
  return Object.entries(values).sort(([one], [other]) => (one < other ? -1 : 1));
}
