import { isUtf8 } from 'node:buffer';
import { isSender, MAX_BODY_BYTES, type Received } from '../../sources/source.js';
import { asciiJson, isRecord, tryJson } from '../../values/json.js';

/** What `replay` adds to an archived event when it puts the event back on the queue. */
export interface Replay {
  eventId: string;
  /** The event's idempotency key, if that is not its id. */
  seed?: string;
  /** Whether messages that were never sent may go now. */
  messages: boolean;
  /** Whether deletes, merges and opt-outs may run. */
  destructive: boolean;
}

/** What a queue message holds. The DLQ holds the same, unchanged. */
export interface Envelope extends Received {
  replay?: Replay;
}

const VERSION = 1;
const MAX_BASE64_LENGTH = Math.ceil(MAX_BODY_BYTES / 3) * 4;

/** Pure ASCII, since SQS refuses some characters. The body stays readable text unless base64 is the only way. */
export function encodeEnvelope({ body, ...rest }: Envelope): string {
  const head = { version: VERSION, ...rest };
  const text = isUtf8(body) ? asciiJson({ ...head, body: body.toString() }) : undefined;
  return text && text.length <= MAX_BASE64_LENGTH ? text : asciiJson({ ...head, bodyBase64: body.toString('base64') });
}

export function decodeEnvelope(message: string): Envelope | undefined {
  const json = tryJson(message);
  if (!isRecord(json) || json.version !== VERSION) return undefined;
  const { source, metadata } = json;
  if (typeof source !== 'string' || isSender(source) !== isRecord(metadata)) return undefined;
  const receivedAt = new Date(typeof json.receivedAt === 'string' ? json.receivedAt : NaN);
  const text = json.body ?? json.bodyBase64;
  if (Number.isNaN(receivedAt.getTime()) || typeof text !== 'string') return undefined;
  const body = Buffer.from(text, json.body === undefined ? 'base64' : 'utf8');
  const received = {
    source,
    receivedAt,
    body,
    ...(typeof json.at === 'string' && { at: new Date(json.at) }),
    ...(isRecord(metadata) && { metadata }),
  };
  if (!isRecord(json.replay)) return received;
  const { eventId, seed, messages, destructive } = json.replay;
  const replay = {
    eventId: String(eventId),
    seed: typeof seed === 'string' ? seed : undefined,
    messages: messages === true,
    destructive: destructive === true,
  };
  return { ...received, replay };
}

/** The SQS message group. Fair queuing between groups keeps a backfill from delaying live events. */
export function originOf({ source, replay }: Envelope): string {
  return replay ? 'replay' : source;
}
