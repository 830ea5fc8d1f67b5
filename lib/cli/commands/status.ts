import { connect } from '../connect.js';
import { define } from '../define.js';
import { relayFlags, type RelayOptions } from '../options.js';
import { show, table, type Cell } from '../terminal.js';

export const status = define('status', 'show the backlog, the DLQ and the alarms')
  .example('status')
  .flags(relayFlags())
  .runs(async (options: RelayOptions) => {
    const { readStatus } = await import('../../operator/status.js');
    const result = await readStatus(await connect(options));
    const alarmRows = result.alarms.map(({ name, description }): Cell[] => [
      'Alarm',
      { text: `${name}: ${description}`, colour: 'red' },
    ]);
    const pause = `since ${result.pausedAt}; run "smp-relay resume" before ${result.eventsExpireAt}, when SQS may start to delete events`;
    show(options, result, () =>
      table([
        ...(result.paused ? [['Paused', { text: pause, colour: 'red' }] satisfies Cell[]] : []),
        ['Backlog', `${result.backlog} waiting`],
        ['In flight', `${result.inFlight} being delivered or backing off`],
        ['DLQ', result.dlq > 0 ? { text: `${result.dlq} dead; see "smp-relay dlq list"`, colour: 'red' } : 'empty'],
        ['Last event', result.lastEventAt ?? 'none yet'],
        ['Last test', result.lastTestAt ?? 'none yet'],
        ...result.syncs.map(({ model, state, detail, lastRunAt }): Cell[] => [
          'Sync',
          {
            text: `${model} is ${state}: ${detail}${lastRunAt ? ` (${lastRunAt})` : ''}`,
            colour: state === 'failed' || state === 'late' ? 'red' : undefined,
          },
        ]),
        ...(alarmRows.length > 0
          ? alarmRows
          : [['Alarms', options.local ? 'not evaluated in local mode' : 'none firing']]),
      ]),
    );
  });
