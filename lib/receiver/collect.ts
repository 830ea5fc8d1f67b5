import { unescape } from 'node:querystring';
import type { APIGatewayProxyEventV2 } from 'aws-lambda';
import type { BrowserSettings } from '../rules/config.js';
import type { Received, TrackingSource } from '../sources/source.js';
import { CALL_TYPES } from '../sources/tracking/call.js';
import {
  MAX_REQUEST_BYTES,
  readRequestBody,
  RequestRefused,
  splitCalls,
  type RequestDetails,
} from '../sources/tracking/request.js';
import { SecretCache } from '../store/secrets/cache.js';
import { decodeSigningSecrets } from '../store/secrets/formats.js';
import { Telemetry } from '../store/telemetry/telemetry.js';
import { isSameSecret } from '../values/hashes.js';
import { isRecord } from '../values/json.js';
import type { BrowserRate } from './browser-rate.js';

export interface CollectorContext {
  browser?: BrowserSettings;
  browserRate: BrowserRate;
  secret: SecretCache;
  readSecret: () => Promise<string>;
  enqueue: (calls: Received[]) => Promise<void>;
  telemetry: Telemetry;
}

const KIND_BY_PATH = new Map<string, RequestDetails['kind']>([
  ...[...CALL_TYPES, 'batch' as const].flatMap((kind) => [[kind, kind] as const, [kind.charAt(0), kind] as const]),
  ['import', 'batch'],
]);

/**
 * Puts each of a request's tracking calls on the queue, and returns the response body. Rejects with a `RequestRefused`
 * for a bad request, and with the AWS error if an AWS call fails.
 */
export async function collect(request: APIGatewayProxyEventV2, context: CollectorContext): Promise<object> {
  const { rawPath, requestContext, body = '', isBase64Encoded } = request;
  const receivedAt = new Date();
  if (requestContext.http.method === 'OPTIONS') return {};
  if (requestContext.http.method === 'GET') return settingsFor(request, context);
  const kind = KIND_BY_PATH.get(/^(?:\/beacon)?\/v1\/(\w+)\/?$/.exec(rawPath)?.[1] ?? '');
  if (!kind || requestContext.http.method !== 'POST')
    throw new RequestRefused(404, 'Post calls to /v1/batch, /v1/track and the like.');

  // The key may be only in the body. Until a request has shown the server's key, it is held to a browser's size.
  const outerKey = writeKeyOf(request);
  const shown = outerKey ? await sourceOf(outerKey, request, context) : undefined;
  const bytes = Buffer.from(body, isBase64Encoded ? 'base64' : 'utf8');
  const json = readRequestBody(bytes, MAX_REQUEST_BYTES[shown ?? 'browser']);
  const source = shown ?? (await sourceOf(writeKeyOf(request, json), request, context));
  const tooFast = () => new RequestRefused(429, "Browsers' calls are arriving too fast; send these again shortly.");
  // Splitting a batch takes time for each call, so a batch that cannot get in is refused first.
  if (source === 'browser' && Array.isArray(json.batch) && !context.browserRate.hasRoomFor(json.batch.length))
    throw tooFast();
  const calls = splitCalls(json, { keepParams: [], ...context.browser, source, kind, receivedAt });
  if (source === 'browser' && !context.browserRate.admits(calls)) throw tooFast();
  await context.enqueue(calls);
  context.telemetry.count(source === 'server' ? 'ServerCalls' : 'BrowserCalls', calls.length);
  return { success: true };
}

/** The CORS headers that let a page on one of the configured origins read the response. */
export function corsHeaders({ headers }: APIGatewayProxyEventV2, browser?: BrowserSettings): Record<string, string> {
  if (!headers.origin || !browser?.origins.includes(headers.origin)) return { vary: 'origin' };
  return {
    vary: 'origin',
    'access-control-allow-origin': headers.origin,
    'access-control-allow-credentials': 'true',
    'access-control-allow-methods': 'GET, POST',
    'access-control-allow-headers': headers['access-control-request-headers'] ?? 'content-type',
    'access-control-max-age': '7200',
  };
}

function writeKeyOf({ headers, rawQueryString }: APIGatewayProxyEventV2, json: Record<string, unknown> = {}): string {
  const basic = Buffer.from(/^Basic (.+)/i.exec(headers.authorization ?? '')?.[1] ?? '', 'base64').toString();
  const inBatch: unknown = Array.isArray(json.batch) && isRecord(json.batch[0]) && json.batch[0].writeKey;
  const given = [
    basic.replace(/:[^:]*$/, ''),
    json.writeKey,
    new URLSearchParams(rawQueryString).get('writeKey'),
    inBatch,
  ];
  return given.find((key): key is string => typeof key === 'string' && key !== '') ?? '';
}

async function isServerKey(
  key: string,
  { headers }: APIGatewayProxyEventV2,
  { secret, readSecret }: CollectorContext,
): Promise<boolean> {
  if (!key || headers.origin) return false;
  const holdsKey = (text: string) => decodeSigningSecrets(text).some(({ value }) => isSameSecret(value, key));
  return holdsKey(await secret.get(readSecret)) || holdsKey(await secret.reread(readSecret));
}

async function sourceOf(
  key: string,
  request: APIGatewayProxyEventV2,
  context: CollectorContext,
): Promise<TrackingSource> {
  const [{ origin }, { browser }] = [request.headers, context];
  if (key === browser?.key) {
    // A mobile app sends no origin, so none is required. This check only keeps other sites' pages from using the key by
    // mistake.
    if (origin && !browser.origins.includes(origin))
      throw new RequestRefused(403, 'This origin is not in tracking.browser.origins.');
    return 'browser';
  }
  if (origin) throw new RequestRefused(401, "A page must use the key in tracking.browser.key, and never the server's.");
  if (await isServerKey(key, request, context)) return 'server';
  throw new RequestRefused(401, 'The write key is missing or wrong.');
}

/**
 * The browser and mobile SDKs fetch their settings before they send anything, and Kotlin's does so on a server too. The
 * settings returned here point them at the relay. Without those, some SDKs send the key and every call to their vendor.
 */
async function settingsFor(request: APIGatewayProxyEventV2, context: CollectorContext): Promise<object> {
  const { rawPath, headers } = request;
  const keyInPath = /^\/v1\/projects\/(.+)\/settings$/.exec(rawPath)?.[1];
  if (!keyInPath && !/\/sourceConfig\/?$/.test(rawPath)) throw new RequestRefused(404, 'There is nothing here.');
  const key = keyInPath ? unescape(keyInPath) : writeKeyOf(request);
  if (key !== context.browser?.key && !(await isServerKey(key, request, context)))
    throw new RequestRefused(401, "The write key is not the one in tracking.browser.key, nor a server's.");
  if (!keyInPath) return { source: { id: key, name: key, writeKey: key, enabled: true, config: {}, destinations: [] } };
  const own = { apiKey: key, apiHost: `${headers.host}/v1`, protocol: headers['x-forwarded-proto'] ?? 'https' };
  return { integrations: { 'Segment.io': own, 'Customer.io Data Pipelines': own }, metrics: { sampleRate: 0 } };
}
