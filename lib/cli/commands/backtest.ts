import type { Backtest } from '../../operator/archive/backtest.js';
import type { ArchiveFilters } from '../../operator/archive/scan.js';
import { count, shorten } from '../../values/text.js';
import { withLambdaRules } from '../config.js';
import { connect } from '../connect.js';
import { define } from '../define.js';
import { archiveFlags, configFlag, relayFlags, type RelayOptions } from '../options.js';
import { show, stateCell, table, type Cell } from '../terminal.js';

export const backtestRules = define('backtest', 'run the local config over archived events, and send nothing')
  .example('backtest --since 30d')
  .flags(archiveFlags('archived as'), configFlag(), relayFlags())
  .runs(async (options: RelayOptions & ArchiveFilters & { config: string }) => {
    const { backtest } = await import('../../operator/archive/backtest.js');
    const result = await withLambdaRules(options.config, async (config) =>
      backtest(await connect(options), config, options),
    );
    show(options, result, () => describe(result));
    return result.dead === 0;
  });

function differenceRow({
  count: events,
  type,
  action,
  attribute,
  examples: [first],
}: Backtest['differences'][0]): Cell[] {
  const shown = (value: unknown) => (value === undefined ? 'none' : shorten(JSON.stringify(value), 100));
  return [events, type, action, attribute, `${shown(first?.was)} → ${shown(first?.now)}`, `such as ${first?.eventId}`];
}

function describe(result: Backtest): string {
  const { events, delivered, ignored, dead, unreadable, reasons, changes, differing, differences, unrecorded } = result;
  const example = ({ examples: [first] }: Backtest['changes' | 'reasons'][0]) =>
    `such as ${first?.eventId}${first?.detail ? `: ${shorten(first.detail, 300)}` : ''}`;
  const section = (title: string, rows: Cell[][]) => rows.length > 0 && `${title}\n${table(rows, '  ')}`;
  const left = unreadable > 0 ? ` Left out ${count(unreadable, 'record')} whose body is no event.` : '';
  const waiting = result.retrying > 0 ? ` ${result.retrying} would wait and be retried.` : '';
  return [
    `Of ${count(events, 'event')}, ${delivered} would be delivered, ${ignored} ignored and ${dead} dead.${waiting}${left}`,
    section(
      'Changed since they were archived',
      changes.map((group) => [
        group.count,
        group.type,
        `${group.from} → ${group.to}`,
        `such as ${group.examples[0]?.eventId}`,
      ]),
    ),
    section(
      `${count(differing, 'event')} would give other actions than those on record`,
      differences.map(differenceRow),
    ),
    unrecorded > 0 &&
      `Could not compare the actions of ${count(unrecorded, 'event')}, which an earlier release archived without them.`,
    section(
      'Warnings',
      result.warnings.map((group) => [group.count, group.type, group.warning]),
    ),
    section(
      'Not delivered',
      reasons.map((group) => [group.count, group.type, stateCell(group.state), group.reason, example(group)]),
    ),
  ]
    .filter(Boolean)
    .join('\n\n');
}
