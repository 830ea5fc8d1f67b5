import type { Counts } from '../../operator/archive/count.js';
import { FIGURES, type Figures } from '../../operator/archive/engagement.js';
import type { Period } from '../../operator/filters.js';
import { connect } from '../connect.js';
import { define } from '../define.js';
import { periodFlags, relayFlags, wholeNumber, type RelayOptions } from '../options.js';
import { show, table, type Cell } from '../terminal.js';

export const report = define('report', 'count events, deliveries and engagement from the archive')
  .example('report --since 7d')
  .flags(periodFlags(), relayFlags())
  .option('--campaign <id>', "add Customer.io's own figures for this campaign", wholeNumber(Number.MAX_SAFE_INTEGER))
  .runs(async (options: RelayOptions & Period & { campaign?: number }) => {
    const { countArchive } = await import('../../operator/archive/count.js');
    const counts = await countArchive(await connect(options), options);
    show(options, counts, () => describe(counts));
  });

function describe({ events, messages, customerioByChannel = [] }: Counts): string {
  const eventRows = events.map((row) => [row.type, row.delivered, row.ignored, row.dead, row.total]);
  const messageRows = [
    ...messages.map((figures) => figuresRow(`${figures.kind} ${figures.id}`, figures)),
    ...customerioByChannel.map((figures) => figuresRow(`campaign ${figures.id}, by Customer.io's count`, figures)),
  ];
  return [
    events.length > 0
      ? table([['Event type', 'delivered', 'ignored', 'dead', 'total'], ...eventRows])
      : 'No events in this period.',
    messageRows.length > 0
      ? table([['Message', ...FIGURES, 'channel'], ...messageRows])
      : 'No reports from Customer.io in this period.',
  ].join('\n\n');
}

function figuresRow(name: string, figures: Figures & { channel: string }): Cell[] {
  const cells = FIGURES.map((figure) => {
    const rate = figure === 'sent' ? null : figures.rates[figure];
    return figures[figure].toLocaleString('en-US') + (rate === null ? '' : ` (${(rate * 100).toFixed(1)}%)`);
  });
  return [name, ...cells, figures.channel];
}
