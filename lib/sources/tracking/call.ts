// One call of Segment's tracking protocol, which RudderStack's and Customer.io's SDKs speak too.
import { isPlausible, isZeroTime, parseTimeValue } from '../../values/dates.js';
import { EventFault } from '../../values/faults.js';
import { toErasable, toIdentifier, type Identifier } from '../../values/identifiers.js';
import { isRecord } from '../../values/json.js';
import { cut, wellFormed } from '../../values/text.js';
import type { EventFields } from '../smp.js';
import type { Received, TrackingSource } from '../source.js';
import { OVER_LIMIT } from './limits.js';

export const CALL_TYPES = ['track', 'identify', 'page', 'screen', 'group', 'alias'] as const;
export type CallType = (typeof CALL_TYPES)[number];

/** In the stub that is queued in place of a call that is over a limit, this key names the limit. */
export const UNSTORED = 'smpRelayUnstored';

const MAX_NAME_LENGTH = 200;
/**
 * If a request arrives within this time of its `sentAt`, the gap is taken for delay and not for a slow clock. Correcting
 * each request for its own delay would reorder calls. A server's delay has no limit, because the Go and Java SDKs keep a
 * batch's first `sentAt` through all its retries.
 */
const TRANSIT_MS: Record<TrackingSource, number> = { browser: 30_000, server: Infinity };
/** No SDK buffers a call for this long, so a server's `timestamp` this far before `sentAt` was set on purpose. */
const BACKDATED_MS = 3_600_000;

export function isCall(json: unknown): boolean {
  return (
    isRecord(json) &&
    CALL_TYPES.includes(json.type as CallType) &&
    !('data' in json) &&
    ['userId', 'anonymousId', 'messageId'].some((key) => key in json)
  );
}

/** The event type of a call, such as `server.track.Order Completed`. A malformed call is `<source>.unknown`. */
export function typeOfCall(source: TrackingSource, { type, event }: Record<string, unknown>): string {
  if (!CALL_TYPES.includes(type as CallType)) return `${source}.unknown`;
  const name = type === 'track' && typeof event === 'string' ? wellFormed(cut(event.trim(), MAX_NAME_LENGTH)) : '';
  return [source, type, name].filter(Boolean).join('.');
}

export function readCall(json: Record<string, unknown>, { source, receivedAt, at }: Received): EventFields {
  const refuse = (why: string) => new EventFault('not-an-event', why);
  if (json[UNSTORED]) {
    // Version 0.1 wrote `true` here, and had only the limit on size.
    const [, over = OVER_LIMIT.size] = Object.entries(OVER_LIMIT).find(([limit]) => limit === json[UNSTORED]) ?? [];
    throw refuse(`the call ${over}, so only its ids were kept`);
  }
  if (!CALL_TYPES.includes(json.type as CallType))
    throw refuse(`the call's "type" is none of ${CALL_TYPES.join(', ')}`);
  if (json.type === 'track' && (typeof json.event !== 'string' || json.event.trim() === ''))
    throw refuse('a track call has no "event"');
  const createdAt = at ?? timeOfCall(source as TrackingSource, json, receivedAt);
  // Dated at its arrival, an old call would overwrite what newer ones have written.
  const timeKey = ['timestamp', 'originalTimestamp'].find((key) => isTimeSet(json[key]));
  if (timeKey && !(parseTimeValue(json[timeKey]) && createdAt && isPlausible(createdAt, receivedAt)))
    throw refuse(`the call's "${timeKey}" cannot be read as a time since 1990; send ISO 8601`);
  return { type: typeOfCall(source as TrackingSource, json), createdAt, data: withEmptyMaps(json) };
}

const isTimeSet = (value: unknown) => !!value && !isZeroTime(value);

/** PHP writes an empty map as `[]`. */
export function emptyListAsMap<Value>(value: Value): Value | Record<string, never> {
  return Array.isArray(value) && value.length === 0 ? {} : value;
}

/** A call as its rules are given it, with `{}` in place of `[]` wherever the protocol has a map. */
export function withEmptyMaps<Call extends Record<string, unknown>>(call: Call): Call {
  const maps = ['properties', 'traits', 'context', 'integrations'].filter((key) => key in call);
  return { ...call, ...Object.fromEntries(maps.map((key) => [key, emptyListAsMap(call[key])])) };
}

/** When a call happened, corrected for the error of the sender's clock, and never after the call arrived. */
export function timeOfCall(
  source: TrackingSource,
  call: Record<string, unknown>,
  arrival: Date,
  sentAt = call.sentAt,
): Date | undefined {
  const [stated, original, sent] = [call.timestamp, call.originalTimestamp, sentAt].map((value) =>
    isTimeSet(value) ? parseTimeValue(value)?.getTime() : undefined,
  );
  const time = stated ?? original;
  if (time === undefined) return undefined;
  const skew = Number(arrival) - (sent ?? Number(arrival));
  const isBackdated =
    source === 'server' &&
    stated !== undefined &&
    ((original ?? stated) !== stated || (sent ?? 0) - stated > BACKDATED_MS);
  const isDelay = skew >= 0 && skew < TRANSIT_MS[source];
  return new Date(Math.min(Number(arrival), isBackdated || isDelay ? time : time + skew));
}

/** The address or `cio_id` that a user id is to Segment's Customer.io destination, if it is not a plain id. */
export function identifierInUserId(userId: string): Identifier | undefined {
  if (userId.startsWith('cio_')) return { kind: 'cio_id', value: userId.slice('cio_'.length) };
  return /^[^\s@]+@[a-z\d-]+(\.[a-z\d-]+)+$/i.test(userId) ? { kind: 'email', value: userId } : undefined;
}

/**
 * Whose call it is (`people`), and the identifiers that it shows to be one person's (`linked`). A device can be shared,
 * so a call with a user id belongs to that user alone.
 */
export function peopleInCall(call: Record<string, unknown>): { people: Identifier[]; linked: Identifier[] } {
  const [user, device] = [toIdentifier('id', call.userId), toIdentifier('anonymous_id', call.anonymousId)];
  const owner = user ?? device ?? toErasable('id', call.userId) ?? toErasable('anonymous_id', call.anonymousId);
  const ids = [user, user && identifierInUserId(user.value), device].filter((id) => id !== undefined);
  return { people: owner ? [owner] : [], linked: ids.length > 1 ? ids : [] };
}
