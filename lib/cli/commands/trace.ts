import type { Trace } from '../../operator/trace.js';
import { connect } from '../connect.js';
import { define } from '../define.js';
import { oneSourceFlag, relayFlags, type RelayOptions } from '../options.js';
import { clean, show, stateCell, table, type Cell } from '../terminal.js';

export const trace = define('trace <event-id>', 'say what became of one event')
  .example('trace evt_123')
  .flags(oneSourceFlag(), relayFlags())
  .runs(async (eventId: string, options: RelayOptions & { source?: string }) => {
    const { traceEvent } = await import('../../operator/trace.js');
    const result = await traceEvent(await connect(options), eventId, undefined, options.source);
    show(options, result, () => describeTrace(result));
    return result.state !== 'unknown';
  });

export function describeTrace(found: Trace): string {
  if (found.state === 'unknown')
    return [`The ledger has no event ${clean(found.eventId)}. That may mean:`, ...found.mayMean].join('\n  - ');
  const { state, reason, detail } = found;
  const rows: Cell[][] = [
    ['Event', found.eventId],
    [
      'Source',
      found.alsoFrom && `${found.source}; --source ${found.alsoFrom.join(' or ')} has another event with this id`,
    ],
    ['Type', found.type],
    ['State', stateCell(state)],
    [state === 'delivered' ? 'Last failure' : 'Reason', detail ? `${reason}: ${detail}` : reason],
    ['Attempts', String(found.attempts)],
    ['Duplicates', String(found.duplicates)],
    ['Received', found.receivedAt],
    ['Updated', found.updatedAt],
    ...found.messages.map((sent) => [
      'Message',
      `${sent.channel} ${sent.state}${sent.deliveryId ? `, delivery id ${sent.deliveryId}` : ''}`,
    ]),
    ['Replay', found.replayFailure],
    ['Next', state === 'dead' ? '"smp-relay dlq show" with this id has the payload and the whole error.' : undefined],
  ];
  return table(rows.filter(([, value]) => value !== undefined));
}
