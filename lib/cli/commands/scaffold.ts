import type { Period } from '../../operator/filters.js';
import { count } from '../../values/text.js';
import { connect } from '../connect.js';
import { define } from '../define.js';
import { periodFlags, relayFlags, type RelayOptions } from '../options.js';
import { note, show } from '../terminal.js';

export const scaffoldRule = define(
  'scaffold <type>',
  "print a rule for a type of event, with a schema drawn from the archive's payloads",
)
  .example('scaffold task.started')
  .flags(periodFlags(), relayFlags())
  .runs(async (type: string, options: RelayOptions & Period) => {
    const { scaffold } = await import('../../operator/scaffold/scaffold.js');
    const { schema, rule, events, cut } = await scaffold(await connect(options), type, options);
    note(
      `Drawn from ${count(events, 'event')}. Paste it among the rules in your config, then run "smp-relay backtest".`,
    );
    show(options, { schema, rule, cut: cut || undefined }, () => `${rule},`);
  });
