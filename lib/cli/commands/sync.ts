import { count } from '../../values/text.js';
import { connect } from '../connect.js';
import { define } from '../define.js';
import { changeFlags, flag, type ChangeOptions } from '../options.js';
import { confirm, willAsk } from '../prompt.js';
import { show, stateCell, table } from '../terminal.js';

export const syncModels = define('sync [model]', 'run the deployed syncs now')
  .example('sync tester_stats --dry-run')
  .flags(flag('--full', 'queue every row, changed or not'), changeFlags())
  .runs(async (model: string | undefined, options: ChangeOptions & { full?: boolean }) => {
    const { awaitingFirstRun, syncNow } = await import('../../operator/sql/sync-now.js');
    const relay = await connect(options);
    // An ordinary run needs no confirmation, since the schedule would make it anyway.
    if (willAsk(options)) {
      for (const first of (await awaitingFirstRun(relay)).filter((name) => name === (model ?? name)))
        await confirm(options, `${first} may send or delete for every row. Run it, and start its schedule?`);
      if (options.full) await confirm(options, `Queue every row of ${model ?? 'every sync'} again?`);
    }
    const outcomes = await syncNow(relay, model, options);
    const queued = options.dryRun ? 'would be queued' : 'queued';
    const rows = outcomes.map((outcome) =>
      outcome.error === undefined
        ? [
            outcome.model,
            stateCell('ok'),
            `${count(outcome.rows, 'row')}, ${outcome.changed} ${queued}`,
            outcome.skipped,
          ]
        : [outcome.model, stateCell('failed'), outcome.error],
    );
    show(options, outcomes, () => table(rows));
    return outcomes.every(({ error }) => error === undefined);
  });
