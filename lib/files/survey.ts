import { isConsent } from '../customerio/consent.js';
import type { ImportKind } from '../sources/commands.js';
import { readSubscribed, readYesOrNo } from '../values/booleans.js';
import { isDateKey } from '../values/dates.js';
import { count, foldKey } from '../values/text.js';
import { present } from './cells.js';
import type { Column, Columns } from './columns.js';
import type { DateOrder } from './dates.js';
import type { Advance } from './input.js';
import { MAX_COLUMNS } from './limits.js';
import { NumberEvidence, type DecimalSeparator, type NumberReading } from './numbers.js';
import type { Rows } from './row.js';

export interface RowOptions {
  as: ImportKind;
  dateOrder?: DateOrder;
  decimal?: DecimalSeparator;
  clearEmpty?: boolean;
}

/** What only the whole of a file shows, learned in a pass before any row is sent. */
export interface Survey {
  /** Whether it has a `timestamp` column. */
  dated: boolean;
  hasPhones: boolean;
  /** How to read each column's numbers, by its header. In a column that is not listed, each cell is read alone. */
  numbers: Map<string, NumberReading>;
  warnings: string[];
}

function optsIn({ name, ignored }: Column, cell: unknown): boolean {
  if (ignored || !isConsent(name)) return false;
  if (name === 'unsubscribed') return readYesOrNo(cell) === false;
  // Topics can have a column each, or come together as JSON.
  return readSubscribed(cell) ?? /\btrue\b/.test(JSON.stringify(cell) ?? '');
}

/** Reads every row once. Throws if the file cannot be read to its end, or lacks a column that an option names. */
export async function survey(
  rows: Rows,
  columns: Columns,
  { as, decimal }: RowOptions,
  advance?: Advance,
): Promise<Survey> {
  const evidence = new Map<string, NumberEvidence>();
  let optIns = 0;
  for await (const some of rows.read(advance)) {
    for (const row of some) {
      if ('fault' in row) continue;
      const { cells, typed } = row;
      let hasOptIn = false;
      for (const [header, cell] of cells) {
        // Each row of JSON can bring new keys.
        if (!evidence.has(header) && evidence.size < MAX_COLUMNS) evidence.set(header, new NumberEvidence());
        const text = typed && !rows.isWorkbook ? undefined : present(cell, typed);
        if (typeof text === 'string') evidence.get(header)?.add(text, typed);
        hasOptIn ||= as === 'people' && evidence.has(header) && optsIn(columns.get(header), cell);
      }
      if (hasOptIn) optIns++;
    }
  }
  const headers = [...evidence.keys()];
  if (headers.length > 0) columns.checkKeys(headers);

  const used = headers.filter((header) => !columns.get(header).ignored);
  const attributes = used.filter((header) => !columns.get(header).field);
  const dates = attributes.filter((header) => isDateKey(columns.get(header).name));
  const mayHoldNumbers = ({ ignored, field, name }: Column) =>
    !ignored && !field && !isDateKey(name) && name !== 'unsubscribed';
  const counted = [...evidence].filter(([header]) => mayHoldNumbers(columns.get(header)));
  // Spreadsheets divide cells with semicolons in countries that use a decimal comma. In other files, "1,2" may be a list.
  const likely = rows.delimiter === ';' && counted.some(([, cells]) => cells.showsDecimalComma) ? 'comma' : undefined;
  const numbers = new Map<string, NumberReading>();
  const names: Record<NumberReading | 'asText', string[]> = { comma: [], point: [], text: [], asText: [] };
  for (const [header, cells] of counted) {
    // A workbook's text stays text unless --decimal says that it holds numbers.
    const reading = rows.isWorkbook && !decimal ? undefined : cells.reading(decimal, likely);
    if (reading) numbers.set(header, reading);
    if (reading ?? cells.hasNumbersAsText) names[reading ?? 'asText'].push(`"${header}"`);
  }
  const readAs = (reading: keyof typeof names) => names[reading].join(', ');

  const dated = used.some((header) => columns.get(header).field === 'timestamp');
  const [timeLike = 'COLUMN'] = [...dates, ...attributes.filter((header) => /date|time/i.test(header))];
  const warnings = [
    ...(rows.warnings ?? []),
    !decimal &&
      readAs('comma') &&
      `Reading ${readAs('comma')} with a decimal comma, so 1.200 is 1200; --decimal point says otherwise.`,
    readAs('text') &&
      `Sending ${readAs('text')} as text, because the numbers can be read two ways${decimal ? '' : '; --decimal comma or --decimal point says which'}.`,
    readAs('asText') &&
      `In ${readAs('asText')}, ${rows.isWorkbook ? 'a number that is stored as text' : 'a cell such as 1.50'} stays text; --decimal point or --decimal comma makes them all numbers.`,
    optIns > 0 &&
      `The file has ${count(optIns, 'row')} with an opt-in, which subscribes that person again even if they have since opted out in Customer.io. To import only the opt-outs, empty those cells.`,
    as === 'events' &&
      !dated &&
      `There is no timestamp column, so every event will count as happening now, and can start campaigns. If a column has their times, pass --rename ${timeLike}=timestamp.`,
  ];
  const hasPhones = as === 'people' && attributes.some((header) => foldKey(columns.get(header).name) === 'phone');
  return { dated, hasPhones, numbers, warnings: warnings.filter((warning): warning is string => !!warning) };
}
