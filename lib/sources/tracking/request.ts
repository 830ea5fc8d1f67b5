import { isUtf8 } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import { gunzipSync } from 'node:zlib';
import { UserError } from '../../values/faults.js';
import { digest } from '../../values/hashes.js';
import { toIdentifier } from '../../values/identifiers.js';
import { isRecord, nestsTooDeep, tryPythonJson } from '../../values/json.js';
import { count } from '../../values/text.js';
import type { Received, TrackingSource } from '../source.js';
import { timeOfCall, UNSTORED, type CallType } from './call.js';
import { BROWSER_LIMITS, isLongerThan, limitExceeded, OVER_LIMIT, type CallLimit } from './limits.js';
import { cleanUrls } from './urls.js';

/** Unzipped. RudderStack's Python SDK fills a batch to just over 4 MiB. */
export const MAX_REQUEST_BYTES: Record<TrackingSource, number> = { server: 5_000_000, browser: 1_000_000 };
const MAX_CALLS = 2500;
/** A batch's `context` and `integrations` are copied into each of its calls. This limits all the copies together. */
const MAX_COPIED_BYTES: Record<TrackingSource, number> = { server: 10_000_000, browser: 1_000_000 };
/** A phone's context is smaller than this, and may be copied into any number of calls. */
const SMALL_CONTEXT_BYTES = 2000;

/** Why a whole request is turned away. The message holds nothing of the request. */
export class RequestRefused extends UserError {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** Unzips and parses a request. The SDKs send misleading content types, so gzip is recognised by its first bytes. */
export function readRequestBody(bytes: Buffer, maxBytes: number = MAX_REQUEST_BYTES.server): Record<string, unknown> {
  const tooLarge = () => new RequestRefused(413, `The request is over ${maxBytes / 1e6} MB, unzipped.`);
  let body = bytes;
  try {
    if (bytes[0] === 0x1f && bytes[1] === 0x8b) body = gunzipSync(bytes, { maxOutputLength: maxBytes });
  } catch (error) {
    throw error instanceof RangeError ? tooLarge() : new RequestRefused(400, 'The body is damaged gzip.');
  }
  if (body.length > maxBytes) throw tooLarge();
  const json = isUtf8(body) ? tryPythonJson(body.toString().replace(/^\uFEFF/, '')) : undefined;
  if (!isRecord(json)) throw new RequestRefused(400, 'The body is not a JSON object in UTF-8.');
  return json;
}

export interface RequestDetails {
  source: TrackingSource;
  /** What the path says that the request holds. */
  kind: CallType | 'batch';
  receivedAt: Date;
  /** The query parameters, besides `utm_*`, that the URLs in a browser's call keep. */
  keepParams: readonly string[];
  keepHashRoutes?: boolean;
}

/**
 * Makes one queue message for each call. A malformed call is queued too, so that it ends with a visible reason and the
 * rest of its batch is not refused.
 */
export function splitCalls(json: Record<string, unknown>, details: RequestDetails): Received[] {
  const { source, kind, receivedAt, keepParams, keepHashRoutes } = details;
  if (kind !== 'batch' && Array.isArray(json.batch)) throw new RequestRefused(400, 'Post a batch to /v1/batch.');
  const calls: unknown = kind === 'batch' ? json.batch : [{ ...json, type: json.type ?? kind }];
  if (!Array.isArray(calls)) throw new RequestRefused(400, 'The body has no "batch" list.');
  if (calls.length > MAX_CALLS) throw new RequestRefused(413, `A batch may hold ${count(MAX_CALLS, 'call')}.`);
  const shared = kind === 'batch' ? sharedFields(json, MAX_COPIED_BYTES[source] / calls.length) : [];

  const countByTime = new Map<number, number>();
  return calls.map((given: unknown): Received => {
    const call: Record<string, unknown> = isRecord(given) ? { ...given } : { call: given };
    delete call.writeKey;
    for (const [key, fields] of shared) call[key] = { ...fields, ...(isRecord(call[key]) && call[key]) };
    const at = timeOfCall(source, call, receivedAt, call.sentAt ?? json.sentAt);
    // Events with the same time are ordered by arrival. So each such call arrives 1 ms after the one before it, which
    // keeps the order that they had in the batch.
    const position = countByTime.get(Number(at)) ?? 0;
    countByTime.set(Number(at), position + 1);
    // A call with a time but no id gets an id from its content, so a repeated request is recognised. A call with
    // neither could be a real repeat of an action, so it gets a random id.
    if (!toIdentifier('id', call.messageId))
      call.messageId = at && !nestsTooDeep(call) ? `call_${digest(JSON.stringify([position, call]))}` : randomUUID();
    const limit = limitExceeded(source, call);
    if (limit && calls.length === 1) throw new RequestRefused(413, `The call ${OVER_LIMIT[limit]}.`);
    const kept = limit ? stubFor(call, source, limit) : call;
    return {
      source,
      at: at ?? receivedAt,
      receivedAt: new Date(Number(receivedAt) + position),
      body: Buffer.from(JSON.stringify(source === 'browser' ? cleanUrls(kept, keepParams, keepHashRoutes) : kept)),
    };
  });
}

/** The maps that a batch gives for all of its calls. */
function sharedFields(batch: Record<string, unknown>, maxBytes: number): (readonly [string, object])[] {
  const keys = ['context', 'integrations'];
  const shared = keys.flatMap((key) => (isRecord(batch[key]) ? [[key, batch[key]] as const] : []));
  if (
    shared.some(([, fields]) => nestsTooDeep(fields)) ||
    JSON.stringify(shared).length > Math.max(maxBytes, SMALL_CONTEXT_BYTES)
  )
    throw new RequestRefused(413, "The batch's context, copied into each call, is too large or nests too deep.");
  return shared;
}

/** What is queued for a call that is over a limit, so that it ends with a visible reason and can be traced. */
function stubFor(call: Record<string, unknown>, source: TrackingSource, limit: CallLimit): object {
  const maxBytes = source === 'browser' ? BROWSER_LIMITS.idBytes : 1000;
  const ids = ['messageId', 'type', 'event', 'userId', 'anonymousId'].flatMap((key) =>
    typeof call[key] === 'string' && !isLongerThan(call[key], maxBytes) ? [[key, call[key]] as const] : [],
  );
  const messageId = isLongerThan(call.messageId, maxBytes) ? `call_${digest(String(call.messageId))}` : call.messageId;
  return { messageId, ...Object.fromEntries(ids), [UNSTORED]: limit };
}

/** Gives a call from a file an id if it has none, as an SDK would. */
export function withMessageId(body: Buffer): Buffer {
  const call = readRequestBody(body);
  return toIdentifier('id', call.messageId) ? body : Buffer.from(JSON.stringify({ ...call, messageId: randomUUID() }));
}
