import { once } from 'node:events';
import type { Period } from '../../operator/filters.js';
import type { QueryResult } from '../../store/athena/athena.js';
import { UserError } from '../../values/faults.js';
import { count } from '../../values/text.js';
import { connect } from '../connect.js';
import { define } from '../define.js';
import { configFlag, flag, periodFlags, relayFlags, type RelayOptions } from '../options.js';
import { clean, note, show, table, type Cell } from '../terminal.js';

type Options = RelayOptions & Period & { config: string; file?: string; csv?: boolean };

export const runSql = define('query [sql-or-model]', 'run one SELECT, or a model, over the archive')
  .example('query "SELECT type, count(*) AS events FROM activity GROUP BY type"', 'query sessions --since 7d --csv')
  .flags(flag('--file <file>', 'read the SQL from a file'), flag('--csv', 'print CSV').conflicts('json'))
  .flags(periodFlags(), configFlag(), relayFlags())
  .runs(async (given: string | undefined, options: Options) => {
    const { file } = options;
    if ((given === undefined) === (file === undefined))
      throw new UserError('Give one of SQL, the name of a model, and --file.');
    const { allRows, query } = await import('../../operator/sql/query.js');
    const sql = given ?? (await (await import('../../files/text.js')).readEventFile(file ?? '', note)).toString();
    const what = given !== undefined && /^\w+$/.test(given) ? given : { file: file ?? 'The query', sql };
    await query(await connect(options), what, options, async (result) => {
      const { columns, scannedBytes } = result;
      if (options.csv) await printCsv(result);
      else {
        const rows = await allRows(result);
        show(options, rows, () => table([columns, ...rows.map((row) => columns.map((name) => toCell(row[name])))]));
      }
      note(`Scanned ${count(scannedBytes, 'byte')}.`);
    });
  });

const textOf = (value: unknown) => (typeof value === 'string' ? value : value === null ? '' : JSON.stringify(value));
/** Passes a number as text, because `table` would round a fraction and print the year 2026 as 2,026. */
const toCell = (value: unknown): Cell =>
  typeof value === 'number' ? { text: String(value), alignRight: true } : textOf(value);

async function printCsv({ columns, pages }: QueryResult): Promise<void> {
  const field = (value: unknown) => {
    // A spreadsheet would run text that starts with =, +, - or @ as a formula, unless an apostrophe comes first.
    const text =
      typeof value === 'string' && /^\s*[=+\-@]|^[\t\r]/.test(value) && !/^-\d+(\.\d+)?$/.test(value)
        ? `'${value}`
        : textOf(value);
    const shown = process.stdout.isTTY ? clean(text) : text;
    return /[",;\r\n]/.test(shown) || value === '' ? `"${shown.replaceAll('"', '""')}"` : shown;
  };
  const line = (values: unknown[]) => `${values.map(field).join(',')}\n`;
  process.stdout.write(line(columns));
  for await (const rows of pages)
    if (!process.stdout.write(rows.map((row) => line(columns.map((name) => row[name]))).join('')))
      await once(process.stdout, 'drain');
}
