import { request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { text as readAll } from 'node:stream/consumers';
import { parseEpoch } from '../values/dates.js';
import { safeName } from '../values/faults.js';
import { isRecord, tryJson } from '../values/json.js';
import { shorten } from '../values/text.js';
import type { HttpRequest } from './requests.js';
import { createAgents } from './sockets.js';

export type Answer = {
  /** What happened, in words that hold nothing of the request. */
  detail: string;
  /** How long Customer.io asks the relay to wait before its next request. */
  waitSeconds?: number;
} & (
  | { kind: 'accepted'; body: Record<string, unknown> }
  | { kind: 'refused'; status: number; quote: string }
  | { kind: 'unauthorized' | 'forbidden' | 'redirected' | 'rate-limited' | 'unreachable' }
  /** The request may or may not have taken effect. */
  | { kind: 'unclear' }
);

const agents = createAgents();

/** Sends a request exactly once, and follows no redirect. Never rejects. */
export function perform({ uri, method, headers, body }: HttpRequest, timeoutMs: number): Promise<Answer> {
  return new Promise<Answer>((resolve) => {
    const secure = uri.startsWith('https:');
    const signal = AbortSignal.timeout(Math.ceil(timeoutMs));
    // While this is false, no byte of the request has been sent, so it is safe to send it again.
    let connected = false;
    function failure(error: unknown): Answer {
      const code = signal.aborted ? 'timed out' : safeName(isRecord(error) && error.code);
      if (!connected) return { kind: 'unreachable', detail: `could not connect to Customer.io (${code})` };
      return {
        kind: 'unclear',
        detail: signal.aborted ? 'Customer.io did not answer in time' : `the connection to Customer.io broke (${code})`,
      };
    }
    const options = { method, headers, signal, agent: secure ? agents.httpsAgent : agents.httpAgent };
    const request = (secure ? httpsRequest : httpRequest)(uri, options, (response) => {
      const status = response.statusCode ?? 0;
      const header = (name: string) => response.headers[name]?.toString() ?? null;
      const answer = (text: string) => ({
        ...classify(status, text),
        waitSeconds: requestedWait({ status, headers: { get: header } }, Date.now()),
      });
      // If the body is cut off, an error status can still be classified. A success cannot, since its body lists
      // refusals.
      resolve(readAll(response).then(answer, (error: unknown) => (status < 300 ? failure(error) : answer(''))));
    });
    request.on('socket', (socket) => {
      if (request.reusedSocket || !socket.connecting) connected = true;
      else socket.once(secure ? 'secureConnect' : 'connect', () => (connected = true));
    });
    request.on('error', (error) => resolve(failure(error))).end(body);
  }).catch((): Answer => ({
    kind: 'unauthorized',
    detail: 'the stored credentials hold a character that cannot be sent',
  }));
}

/**
 * Customer.io's error text, less anything that may be an address or a key, since it goes to the ledger and the logs.
 */
function reasonIn(text: string): string {
  const hidePrivate = (word: string) => (word.length >= 24 || /@|\d{5}/.test(word) ? '…' : word);
  const body = tryJson(text);
  const reason = isRecord(body) && isRecord(body.meta) ? body.meta.error : undefined;
  return typeof reason === 'string' ? `: ${shorten(reason, 300).replace(/\S+/g, hidePrivate)}` : '';
}

function classify(status: number, text: string): Answer {
  const detail = `Customer.io answered ${status}`;
  if (status === 401) return { kind: 'unauthorized', detail };
  // A 403 does not always mean a wrong key: the account may be unapproved, or the workspace set to send nothing.
  if (status === 403) return { kind: 'forbidden', detail: detail + reasonIn(text) };
  if (status >= 300 && status < 400)
    return {
      kind: 'redirected',
      detail: `${detail}, a redirect, and took nothing; check customerio.region in the config`,
    };
  if (status === 429) return { kind: 'rate-limited', detail };
  if (status >= 400 && status < 500 && status !== 408)
    return { kind: 'refused', detail, status, quote: shorten(text, 1000) };
  if (status >= 300) return { kind: 'unclear', detail };
  const body = text.trim() === '' ? {} : tryJson(text);
  const readable = isRecord(body) && (status !== 207 || Array.isArray(body.errors));
  return readable
    ? { kind: 'accepted', detail, body }
    : { kind: 'unclear', detail: `${detail} with an unreadable body` };
}

/** The seconds to wait, from `Retry-After` or `X-RateLimit-Reset`. Either may hold a delay or a point in time. */
export function requestedWait(
  { status, headers }: { status: number; headers: Pick<Headers, 'get'> },
  now: number,
): number | undefined {
  const exhausted = status === 429 || headers.get('x-ratelimit-remaining') === '0';
  const waits = [headers.get('retry-after'), exhausted ? headers.get('x-ratelimit-reset') : null].flatMap((value) => {
    if (!value) return [];
    const number = Number(value);
    const seconds = number < 1e9 ? number : (Number(parseEpoch(number) ?? Date.parse(value)) - now) / 1000;
    return seconds > 0 ? [Math.ceil(seconds)] : [];
  });
  return waits.length > 0 ? Math.max(...waits) : undefined;
}
