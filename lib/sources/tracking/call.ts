// One call of Segment's tracking protocol, which RudderStack's and Customer.io's SDKs speak too.
import { parseTimeValue } from '../../values/dates.js';
import { EventFault } from '../../values/faults.js';
import { toIdentifier, type Identifier } from '../../values/identifiers.js';
import { isRecord } from '../../values/json.js';
import type { Read } from '../smp.js';
import type { Received, TrackingSource } from '../source.js';

export const CALL_TYPES = ['track', 'identify', 'page', 'screen', 'group', 'alias'] as const;
export type CallType = (typeof CALL_TYPES)[number];

/** Marks what stands on the queue for a call that could not be put there. */
export const UNSTORED = 'smpRelayUnstored';

const MAX_NAME_LENGTH = 200;
/** A request that arrives this soon after its `sentAt` was only on its way. Correcting for that would reorder calls. */
const TRANSIT_MS = 30_000;
/** No SDK holds a call for this long, so a server has dated it on purpose. */
const BACKDATED_MS = 3_600_000;

export function isCall(json: unknown): boolean {
  return (
    isRecord(json) &&
    CALL_TYPES.includes(json.type as CallType) &&
    !('data' in json) &&
    ['userId', 'anonymousId', 'messageId'].some((key) => key in json)
  );
}

/** Even a call that cannot be read has a type under its source. */
export function typeOfCall(source: TrackingSource, { type, event }: Record<string, unknown>): string {
  if (!CALL_TYPES.includes(type as CallType)) return `${source}.unknown`;
  const name = type === 'track' && typeof event === 'string' ? event.trim().slice(0, MAX_NAME_LENGTH) : '';
  return [source, type, name].filter(Boolean).join('.');
}

export function readCall(json: Record<string, unknown>, { source, receivedAt, at }: Received): Read {
  const refuse = (why: string) => new EventFault('not-an-event', why);
  if (json[UNSTORED]) throw refuse('the call is over 700,000 bytes or nests too deep, so only its ids were kept');
  if (!CALL_TYPES.includes(json.type as CallType))
    throw refuse(`the call's "type" is none of ${CALL_TYPES.join(', ')}`);
  if (json.type === 'track' && (typeof json.event !== 'string' || json.event.trim() === ''))
    throw refuse('a track call has no "event"');
  const createdAt = at ?? timeOfCall(source as TrackingSource, json, receivedAt);
  return { type: typeOfCall(source as TrackingSource, json), createdAt, data: json };
}

/** When a call happened by the relay's clock, which is never after its arrival. */
export function timeOfCall(
  source: TrackingSource,
  call: Record<string, unknown>,
  arrival: Date,
  sentAt = call.sentAt,
): Date | undefined {
  const [stated, original, sent] = [call.timestamp, call.originalTimestamp, sentAt].map((value) =>
    parseTimeValue(value)?.getTime(),
  );
  const time = stated ?? original;
  if (time === undefined) return undefined;
  const skew = Number(arrival) - (sent ?? Number(arrival));
  const onPurpose =
    source === 'server' &&
    stated !== undefined &&
    ((original ?? stated) !== stated || (sent ?? 0) - stated > BACKDATED_MS);
  return new Date(Math.min(Number(arrival), onPurpose || (skew >= 0 && skew < TRANSIT_MS) ? time : time + skew));
}

/** Whose call it is, and the ids that it ties. A device can be shared, so a call with a user id is that user's alone. */
export function peopleInCall(call: Record<string, unknown>): { people: Identifier[]; linked: Identifier[] } {
  const ids = [toIdentifier('id', call.userId), toIdentifier('anonymous_id', call.anonymousId)].filter(
    (id) => id !== undefined,
  );
  return { people: ids.slice(0, 1), linked: ids.length > 1 ? ids : [] };
}
