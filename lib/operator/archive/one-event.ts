import { UserError } from '../../values/faults.js';
import type { Connection } from '../connection.js';
import { traceEvent, type Trace } from '../trace.js';
import { findEvents, toListed, type CurrentRecord, type ListedEvent } from './events.js';

export type ShownEvent = Partial<ListedEvent> &
  Pick<ListedEvent, 'eventId' | 'type' | 'state' | 'payload'> & { trace: Trace };

/**
 * Finds one event with its trace, and its archive record. An event that is still retrying, or that concerns an erased
 * person, has a trace but no record.
 */
export async function lookUp(
  relay: Connection,
  eventId: string,
  patienceMs?: number,
): Promise<[ShownEvent, CurrentRecord?]> {
  const trace = await traceEvent(relay, eventId, patienceMs);
  const filters = { id: [eventId], limit: 1 };
  const day = trace.state === 'unknown' ? undefined : trace.receivedAt.slice(0, 10);
  const [onItsDay] = day ? await findEvents(relay, filters, { fromDay: day, toDay: day }) : [];
  const record = onItsDay ?? (trace.state === 'retrying' ? undefined : (await findEvents(relay, filters))[0]);
  if (record) return [{ ...toListed(record), trace }, record];
  if (trace.state === 'unknown')
    throw new UserError(
      `Neither the archive nor the ledger has ${eventId}; "smp-relay trace" says what that may mean.`,
    );
  const { source, type, state, reason = null, detail = null, receivedAt } = trace;
  return [{ eventId, source, type, receivedAt, state, reason, detail, payload: null, trace }];
}
