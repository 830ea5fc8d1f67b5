import type { Source } from '../../sources/source.js';
import { eventKey } from '../../store/archive/format.js';
import { depthOf } from '../../store/queue/queue.js';
import { isoTime } from '../../values/dates.js';
import { UserError } from '../../values/faults.js';
import { nestsTooDeep } from '../../values/json.js';
import { groupBy } from '../../values/lists.js';
import type { Connection } from '../connection.js';
import { passes, type Filters } from '../filters.js';
import { adviceFor } from './advice.js';
import { peekDlq, scanDlq, type DeadLetter, type Visit } from './scan.js';

export interface DeadFilters extends Filters {
  reason?: string[];
  /** Each source has its own ids, so an id alone may match several events. */
  source?: Source;
}

export interface DeadEvent {
  eventId: string;
  type: string;
  reason: string;
  detail: string;
  source: Source;
  receivedAt: string;
  /** For a message that SQS moved, when it was first queued. */
  diedAt: string;
  /** How many messages in the DLQ hold this event. */
  copies: number;
}

export function eventKeyOf({ envelope, parsed }: DeadLetter): string {
  return eventKey({ source: envelope.source, eventId: parsed.id });
}

export function isSelected(filters: DeadFilters, { envelope, parsed, failure, message }: DeadLetter): boolean {
  return (
    passes(filters, { eventId: parsed.id, type: parsed.type }, message.sentAt) &&
    (filters.reason?.includes(failure.reason) ?? true) &&
    (filters.source === undefined || filters.source === envelope.source)
  );
}

/** Each selected event once, as its latest death describes it, oldest first. */
export async function findDead<Extra>(
  relay: Connection,
  filters: DeadFilters,
  extra: (letter: DeadLetter) => Extra,
  scan: (relay: Connection, visit: Visit) => Promise<unknown> = scanDlq,
): Promise<(DeadEvent & Extra)[]> {
  const events = new Map<string, DeadEvent & Extra>();
  await scan(relay, (letters) => {
    for (const letter of letters.filter((each) => isSelected(filters, each))) {
      const { parsed, failure, envelope, message } = letter;
      const event = {
        eventId: parsed.id,
        type: parsed.type,
        reason: failure.reason,
        detail: failure.detail,
        source: envelope.source,
        receivedAt: envelope.receivedAt.toISOString(),
        diedAt: isoTime(message.sentAt),
        copies: 0,
        ...extra(letter),
      };
      const other = events.get(eventKeyOf(letter)) ?? event;
      events.set(eventKeyOf(letter), { ...(other.diedAt > event.diedAt ? other : event), copies: other.copies + 1 });
    }
    return [];
  });
  return [...events.values()].sort((one, other) => Date.parse(one.diedAt) - Date.parse(other.diedAt));
}

/** Finds one dead event. `payload` is its parsed body, if the body is JSON. */
export async function readDead(
  relay: Connection,
  eventId: string,
  source?: Source,
): Promise<DeadEvent & { body: string; payload: unknown }> {
  const [event, ...others] = await findDead(relay, { id: [eventId], source }, ({ envelope, parsed }) => ({
    body: envelope.body.toString(),
    payload: nestsTooDeep(parsed.json) ? undefined : parsed.json,
  }));
  if (!event) throw new UserError(`${eventId} is not in the DLQ; "smp-relay trace" may know what became of it.`);
  if (others.length > 0) relay.warn(`${sharedId([event, ...others])} This is the one from ${event.source}.`);
  return event;
}

/** Refuses an id that several sources' dead events have. Call it before a change that cannot be undone. */
export async function requireOneSource(relay: Connection, filters: DeadFilters): Promise<void> {
  if (!filters.id || filters.source !== undefined) return;
  for (const events of groupBy(await findDead(relay, filters, () => ({})), ({ eventId }) => eventId).values())
    if (events.length > 1) throw new UserError(`${sharedId(events)} Nothing was changed.`);
}

function sharedId(events: DeadEvent[]): string {
  const sources = events.map(({ source }) => source).sort();
  return `Dead events from ${sources.join(' and ')} have the id ${events[0]?.eventId}; choose one with --source.`;
}

export interface DeadGroups {
  /** How many messages SQS counts, and how many of them are in the groups. */
  messages: number;
  shown: number;
  groups: { reason: string; advice: string; events: DeadEvent[] }[];
}

/**
 * Groups dead events by reason without hiding their messages from other readers. Of a large DLQ it sees only a sample.
 */
export async function peekDead(relay: Connection): Promise<DeadGroups> {
  const events = await findDead(relay, {}, () => ({}), peekDlq);
  const { waiting, inFlight } = await depthOf(relay.dlq);
  const groups = Array.from(
    groupBy(events.reverse(), ({ reason }) => reason),
    ([reason, some]) => ({ reason, advice: adviceFor(reason), events: some }),
  );
  const shown = events.reduce((sum, { copies }) => sum + copies, 0);
  return {
    messages: waiting + inFlight,
    shown,
    groups: groups.sort((one, other) => other.events.length - one.events.length),
  };
}
