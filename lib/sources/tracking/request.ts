import { isUtf8 } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import { gunzipSync } from 'node:zlib';
import { UserError } from '../../values/faults.js';
import { digest } from '../../values/hashes.js';
import { toIdentifier } from '../../values/identifiers.js';
import { isRecord, nestsTooDeep, tryExactJson } from '../../values/json.js';
import { count } from '../../values/text.js';
import { type Received, MAX_BODY_BYTES, type TrackingSource } from '../source.js';
import { timeOfCall, UNSTORED, type CallType } from './call.js';
import { cleanUrls } from './urls.js';

export const MAX_REQUEST_BYTES = 1_000_000;
/** A batch's context, times its calls. */
const MAX_CONTEXT_BYTES: Record<TrackingSource, number> = { server: 10_000_000, browser: MAX_REQUEST_BYTES };
const MAX_CALLS: Record<TrackingSource, number> = { server: 2500, browser: 100 };

/** Why a whole request is turned away. The message holds nothing of the request. */
export class RequestRefused extends UserError {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** The SDKs' content types are not to be trusted, so this goes by the bytes. */
export function readRequestBody(bytes: Buffer): Record<string, unknown> {
  const tooLarge = () => new RequestRefused(413, 'The request is over 1 MB, unzipped.');
  let body = bytes;
  try {
    if (bytes[0] === 0x1f && bytes[1] === 0x8b) body = gunzipSync(bytes, { maxOutputLength: MAX_REQUEST_BYTES });
  } catch (error) {
    throw error instanceof RangeError ? tooLarge() : new RequestRefused(400, 'The body is damaged gzip.');
  }
  if (body.length > MAX_REQUEST_BYTES) throw tooLarge();
  const json = isUtf8(body) ? tryExactJson(body.toString().replace(/^\uFEFF/, '')) : undefined;
  if (!isRecord(json)) throw new RequestRefused(400, 'The body is not a JSON object in UTF-8.');
  return json;
}

export interface Sending {
  source: TrackingSource;
  /** What the path says that the request holds. */
  kind: CallType | 'batch';
  receivedAt: Date;
  /** The parameters that a browser's URLs keep. */
  keepParams: readonly string[];
}

/** One queue message for each call. A bad call goes on too, so that it ends with its reason, and its batch-mates are kept. */
export function splitCalls(json: Record<string, unknown>, sending: Sending): Received[] {
  const { source, kind, receivedAt } = sending;
  if (kind !== 'batch' && Array.isArray(json.batch)) throw new RequestRefused(400, 'Post a batch to /v1/batch.');
  const calls: unknown = kind === 'batch' ? json.batch : [{ ...json, type: json.type ?? kind }];
  if (!Array.isArray(calls)) throw new RequestRefused(400, 'The body has no "batch" list.');
  if (calls.length > MAX_CALLS[source])
    throw new RequestRefused(413, `A ${source}'s batch may hold ${count(MAX_CALLS[source], 'call')}.`);
  const context = kind === 'batch' && isRecord(json.context) ? json.context : undefined;
  if (context && (nestsTooDeep(context) || JSON.stringify(context).length * calls.length > MAX_CONTEXT_BYTES[source]))
    throw new RequestRefused(413, "The batch's context, copied into each call, is too large or nests too deep.");

  const atOneTime = new Map<number, number>();
  return calls.map((given: unknown): Received => {
    const call: Record<string, unknown> = isRecord(given) ? { ...given } : { call: given };
    delete call.writeKey;
    if (context) call.context = { ...context, ...(isRecord(call.context) && call.context) };
    const at = timeOfCall(source, call, receivedAt, call.sentAt ?? json.sentAt);
    // Arrival settles the order of calls with one time, so it keeps their order in the batch.
    const place = atOneTime.get(Number(at)) ?? 0;
    atOneTime.set(Number(at), place + 1);
    // A dated call with no id gets the same one if its request is repeated. An undated one is a new event each time.
    if (!toIdentifier('id', call.messageId))
      call.messageId = at && !nestsTooDeep(call) ? `call_${digest(JSON.stringify([place, call]))}` : randomUUID();
    const body = toBody(call, sending);
    if (!body && calls.length === 1)
      throw new RequestRefused(413, 'The call is over 700,000 bytes, or nests too deep.');
    return {
      source,
      at: at ?? receivedAt,
      receivedAt: new Date(Number(receivedAt) + place),
      body: body ?? standIn(call),
    };
  });
}

function toBody(call: Record<string, unknown>, { source, keepParams }: Sending): Buffer | undefined {
  if (nestsTooDeep(call)) return undefined;
  const body = Buffer.from(JSON.stringify(source === 'browser' ? cleanUrls(call, keepParams) : call));
  return body.length > MAX_BODY_BYTES ? undefined : body;
}

function standIn(call: Record<string, unknown>): Buffer {
  const ids = ['messageId', 'type', 'event', 'userId', 'anonymousId'].flatMap((key) =>
    typeof call[key] === 'string' && call[key].length < 1000 ? [[key, call[key]]] : [],
  );
  return Buffer.from(JSON.stringify({ ...Object.fromEntries(ids), [UNSTORED]: true }));
}

/** Gives a call from a file an id if it has none, as an SDK would. */
export function withMessageId(body: Buffer): Buffer {
  const call = readRequestBody(body);
  return toIdentifier('id', call.messageId) ? body : Buffer.from(JSON.stringify({ ...call, messageId: randomUUID() }));
}
