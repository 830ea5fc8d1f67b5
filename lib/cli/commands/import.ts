import type { Command } from 'commander';
import { LIMITS } from '../../customerio/limits.js';
import type { Imported, ImportOptions } from '../../operator/import.js';
import { NO_PRIVACY_SETTINGS } from '../../rules/privacy.js';
import { IMPORT_KINDS } from '../../sources/commands.js';
import { count, foldKey } from '../../values/text.js';
import { configIfAny } from '../config.js';
import { connect, TERMINAL } from '../connect.js';
import { define } from '../define.js';
import { changeFlags, collectList, configFlag, flag, parseTime, type ChangeOptions } from '../options.js';
import { confirm } from '../prompt.js';
import { note, show, table } from '../terminal.js';

export const importRows = define('import <file>', 'backfill from CSV, JSON, .xlsx or Parquet; - reads a pipe')
  .example('import people.csv --as people --dedupe-by email')
  .flags(changeFlags())
  .flags(flag('--as <kind>', 'what the rows are').choices(IMPORT_KINDS).makeOptionMandatory())
  .option('--sheet <name>', "a workbook's sheet; by default the first that is visible")
  .option('--ignore <columns>', 'leave these columns out', collectList)
  .option('--rename <old=new>', 'rename a column; repeatable', collectList)
  .option('--dedupe-by <columns>', 'of rows that agree in these columns, keep the newest', collectList)
  .option('--since <time>', 'skip rows with an earlier timestamp', parseTime)
  .flags(flag('--date-order <order>', 'how to read a date such as 03/04/2026').choices(['dmy', 'mdy']))
  .flags(flag('--decimal <mark>', 'how to read a number such as 1.200 or 1,200').choices(['comma', 'point']))
  .option('--clear-empty', 'remove the attributes whose cells are empty')
  .flags(configFlag())
  .option('--encoding <name>', "the file's encoding, if it is not Unicode or Windows-1252")
  .runs(async (path: string, options: ChangeOptions & ImportOptions & { config: string }, command: Command) => {
    const { afterPrivacy, importFile, openImport } = await import('../../operator/import.js');
    const { as, dryRun = false } = options;
    const privacy = async () => (await configIfAny(command))?.settings.privacy ?? NO_PRIVACY_SETTINGS;
    const file = await openImport(path, options, TERMINAL, async () =>
      (await privacy()).allow.some((key) => foldKey(key) === 'phone'),
    );
    const { warnings, rows } = file;
    async function run(): Promise<Imported> {
      const relay = dryRun ? TERMINAL : await connect(options);
      warnings.forEach(note);
      const triggers =
        as === 'events' ? ` Events from the last ${LIMITS.campaignTriggerHours} hours can trigger campaigns.` : '';
      await confirm(options, `Import ${rows.name} as ${as}?${triggers}`);
      return importFile(relay, file, options);
    }
    const { sample, ...counts } = await run().finally(file.close);
    const shown = dryRun ? afterPrivacy(sample, as, await privacy()) : undefined;
    show(options, { dryRun, ...counts, warnings, ...shown }, () => {
      const left = {
        'bad, and left out': counts.bad,
        'before --since': counts.beforeSince,
        duplicates: counts.duplicates,
      };
      return [
        `${dryRun ? 'Would queue' : 'Queued'} ${counts.queued.toLocaleString('en-US')} of ${count(counts.rows, 'row')} as ${as}.`,
        table(
          Object.entries(left).filter(([, amount]) => amount > 0),
          '  ',
        ),
        table(shown?.sample.map((row) => [JSON.stringify(row)]) ?? [], '  '),
        table(shown?.removed.map(({ path: key, how }) => ['Privacy', `${how} ${key}`]) ?? []),
      ]
        .filter(Boolean)
        .join('\n');
    });
    return counts.bad === 0;
  });
