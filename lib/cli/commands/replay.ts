import type { ReplayOptions } from '../../operator/archive/replay.js';
import { count } from '../../values/text.js';
import { connect } from '../connect.js';
import { define } from '../define.js';
import { archiveFlags, changeFlags, type ChangeOptions } from '../options.js';
import { confirm } from '../prompt.js';
import { note, show, table } from '../terminal.js';

export const replay = define('replay', "run archived events through today's rules")
  .example("replay --type 'task.*' --state ignored --dry-run")
  .flags(archiveFlags('archived as'), changeFlags())
  .option('--send-messages', 'also send the messages that were never sent')
  .option('--allow-destructive', 'also run deletes, merges, opt-outs and opt-ins')
  .runs(async (options: ChangeOptions & ReplayOptions) => {
    const { planReplay } = await import('../../operator/archive/replay.js');
    const { counts, warnings, run } = await planReplay(await connect(options), options);
    const events = count(counts.events, 'event');
    warnings.forEach(note);
    if (!options.dryRun && counts.events > 0)
      await confirm(options, `Run ${events} through the deployed rules?`).then(run);
    show(options, { dryRun: !!options.dryRun, ...counts }, () =>
      `${options.dryRun ? 'Would replay' : 'Queued'} ${events}.\n${table(Object.entries(counts.byType), '  ')}`.trimEnd(),
    );
  });
