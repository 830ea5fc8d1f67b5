import { isUtf8 } from 'node:buffer';
import type { FindPeople } from '../rules/people.js';
import type { RelayEvent } from '../rules/rule.js';
import { isPlausible, parseTimeValue } from '../values/dates.js';
import { EventFault, messageOf } from '../values/faults.js';
import { digest } from '../values/hashes.js';
import { toIdentifier, type Identifier } from '../values/identifiers.js';
import { isLongInteger, isRecord, MAX_DEPTH, nestsTooDeep, tryExactJson, tryJson } from '../values/json.js';
import { wellFormed } from '../values/text.js';
import { readReport, reportIdentifiers } from './customerio.js';
import { readSenderEvent, unwrapForm } from './sender.js';
import { readSmpEvent } from './smp.js';
import { isSender, isTracking, type Received, type Source, type WebhookSource } from './source.js';
import { isCall, peopleInCall, readCall, typeOfCall, withEmptyMaps } from './tracking/call.js';

/** Every body gets an id and a type, so that even one that is no event can be traced. */
export type Parsed = {
  id: string;
  /**
   * What the event's ULIDs and idempotency records derive from. It is the event's id, with three exceptions. A sync's row
   * brings its own key. An id that is a very long JSON number keeps the hash of the body, which the first release used.
   * And where a sender does not sign the id, the key is a hash of the type and the body.
   */
  idempotencyKey: string;
  type: string;
  json: unknown;
  /** True if the event had no time, or an implausible one, and so took its time of arrival. */
  undated?: boolean;
  /** For a sync's row, the time to give its activity. The row is still ordered by the time of the sync's run. */
  happenedAt?: Date;
} & ({ event: RelayEvent; fault?: undefined } | { event?: undefined; fault: EventFault });

/**
 * Parses a queued body. A replay passes `archived`, the original's id and idempotency key, because privacy may have
 * changed the archived body, which would then hash to another id.
 */
export function parseBody(received: Received, archived?: { eventId: string; seed?: string }): Parsed {
  const { source, receivedAt, metadata } = received;
  const body = metadata ? unwrapForm(received.body, metadata) : received.body;
  // The archive holds a long integer as text. If it holds one as a number, the first release has already rounded it, so
  // a replay must not turn it into text that looks exact.
  const json = readJson(body, archived ? tryJson : tryExactJson);
  const fields = isRecord(json) ? json : {};
  const idKey = source === 'customerio' ? 'event_id' : isTracking(source) ? 'messageId' : 'id';
  const [givenId, senderEvent] = metadata ? readSenderEvent(source, metadata, fields) : [fields[idKey]];
  const contentId = senderEvent && metadata?.idIsUnsigned ? bodyId(`${senderEvent.type} ${digest(body)}`) : undefined;
  const id = archived?.eventId ?? readId(givenId) ?? contentId ?? bodyId(body);
  const idWasLongNumber =
    !archived &&
    !metadata &&
    !isTracking(source) &&
    isLongInteger(id) &&
    (readJson(body, tryJson) as typeof fields)[idKey] !== id;
  const syncRow = source === 'sync' ? fields : {};
  const idempotencyKey = archived?.seed ?? readId(syncRow.seed) ?? contentId ?? (idWasLongNumber ? bodyId(body) : id);
  const typeInBody = typeof fields.type === 'string' && fields.type !== '' ? fields.type : 'unknown';
  let type = senderEvent?.type ?? (isTracking(source) ? typeOfCall(source, fields) : typeInBody);
  try {
    if (json === undefined) throw new EventFault('not-an-event', 'the body is not JSON in UTF-8', syntaxError(body));
    if (!isRecord(json)) throw new EventFault('not-an-event', 'the body is not a JSON object');
    const { createdAt, ...read } =
      senderEvent ??
      (isTracking(source) ? readCall(json, received) : (source === 'customerio' ? readReport : readSmpEvent)(json));
    type = read.type;
    if (nestsTooDeep(json)) throw new EventFault('not-an-event', `the body nests deeper than ${MAX_DEPTH} levels`);
    const time = createdAt && isPlausible(createdAt, receivedAt) ? createdAt : undefined;
    return {
      id,
      idempotencyKey,
      type,
      json,
      undated: !time,
      happenedAt: parseTimeValue(syncRow.happenedAt),
      event: { id, ...read, createdAt: time ?? receivedAt },
    };
  } catch (fault) {
    if (!(fault instanceof EventFault)) throw fault;
    return { id, idempotencyKey, type, json, fault };
  }
}

const bodyId = (body: Buffer | string) => `body_${digest(body)}`;

/** Guesses from its shape which source a body in a file is from, for `preview` and `send`. */
export function sourceOfBody(body: Buffer): WebhookSource | 'server' {
  const json = readJson(body, tryJson);
  if (isCall(json)) return 'server';
  return isRecord(json) && !('type' in json) && 'object_type' in json ? 'customerio' : 'smp';
}

function readJson(body: Buffer, parse: (text: string) => unknown): unknown {
  return isUtf8(body) ? parse(textOf(body)) : undefined;
}

const textOf = (body: Buffer) => body.toString().replace(/^\uFEFF/, '');

function syntaxError(body: Buffer): string | undefined {
  try {
    return void JSON.parse(textOf(body));
  } catch (error) {
    return messageOf(error);
  }
}

/** Refuses a placeholder such as "null": all events with that id would count as duplicates of the first. */
function readId(value: unknown): string | undefined {
  if (typeof value === 'number') return Math.abs(value) <= Number.MAX_SAFE_INTEGER ? String(value) : undefined;
  return toIdentifier('id', value) && wellFormed(value as string);
}

/** What a rule would be given as `data`. */
export function dataIn(source: Source, json: unknown): unknown {
  if (!isRecord(json)) return undefined;
  if (isSender(source)) return json;
  return isTracking(source) ? withEmptyMaps(json) : source === 'customerio' ? readReport(json).data : json.data;
}

/** Everyone whom a body names (`people`), and the identifiers that it shows to be the same person (`linked`). */
export function peopleInBody(
  { source, body }: Received,
  { type, json }: Pick<Parsed, 'type' | 'json'>,
  findPeople: FindPeople,
): { people: Identifier[]; linked: Identifier[] } {
  const reported = source === 'customerio' && isRecord(json) ? reportIdentifiers(json.data) : [];
  const { people, linked } =
    isTracking(source) && isRecord(json) ? peopleInCall(json) : { people: reported, linked: reported };
  return { people: [...people, ...findPeople(json ?? body.toString(), type)], linked };
}
