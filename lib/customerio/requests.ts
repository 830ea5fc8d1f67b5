import { APIClient, TrackClient } from 'customerio-node';
import { toIdentifiers } from './arguments.js';
import type { Credentials, Endpoints } from './endpoints.js';
import type { Message } from './messages.js';
import { toWire, type Operation } from './operations.js';

/** Customer.io's names for channels in its campaign metrics. */
export type MetricType = 'email' | 'twilio' | 'whatsapp' | 'push' | 'in_app' | 'slack' | 'webhook';

export type Call =
  | { kind: 'batch'; operations: readonly Operation[] }
  | { kind: 'message'; message: Message }
  | { kind: 'region' | 'app-check' }
  | { kind: 'campaign'; id: string; type: MetricType; start: number; end: number };

export interface HttpRequest {
  method: string;
  uri: string;
  headers: Record<string, string | number>;
  body?: string | null;
}

/**
 * Has customerio-node prepare a call, or returns undefined if the credentials lack the key for it.
 *
 * The library does not get to send it: it would retry emails, hide the headers of a success, and lose the status of
 * any answer that is not JSON, which is all that tells "refused" from "perhaps sent".
 */
export async function buildRequest(
  call: Call,
  credentials: Credentials,
  endpoints: Endpoints,
): Promise<HttpRequest | undefined> {
  const appKey = 'apiKey' in credentials ? credentials.apiKey : credentials.appApiKey;
  if (!appKey && call.kind !== 'batch' && call.kind !== 'region') return undefined;

  const app = new APIClient(appKey ?? '', { url: `${endpoints.app}/v1` });
  const { siteId, trackApiKey } = 'siteId' in credentials ? credentials : { siteId: '', trackApiKey: '' };
  const track = new TrackClient(siteId, trackApiKey, { url: `${endpoints.track}/api/v1` });
  // TrackClient knows only Basic auth, and the single key goes as a Bearer token.
  if ('apiKey' in credentials) track.request = app.request;
  track.request.handler = app.request.handler = (request) => Promise.resolve(request);

  return (await prepare(call, track, app)) as HttpRequest;
}

function prepare(call: Call, track: TrackClient, app: APIClient): Promise<unknown> {
  switch (call.kind) {
    case 'batch':
      return track.batch(call.operations.map(toWire));
    case 'message':
      return prepareMessage(call.message, app);
    case 'region':
      return track.request.get(`${track.trackRoot}/accounts/region`);
    case 'app-check':
      return app.listTransactionalMessages();
    case 'campaign':
      return app.getCampaignMetrics(call.id, {
        version: '2',
        type: call.type,
        res: 'days',
        start: call.start,
        end: call.end,
      });
  }
}

function prepareMessage(message: Message, app: APIClient): Promise<unknown> {
  if (!message.person) {
    const { template, data, segment, list } = message;
    if (!list)
      return app.triggerBroadcast(template, data, segment === undefined ? undefined : { segment: { id: segment } });
    const values = list.map(({ value }) => value);
    const recipients =
      list[0]?.kind === 'email'
        ? { ...message.options, emails: values, email_ignore_missing: true }
        : { ids: values, id_ignore_missing: true };
    return app.triggerBroadcast(template, data, recipients);
  }
  // The library's request classes drop the options that they do not list, such as cc.
  return app.request.post(`${app.apiRoot}/send/${message.channel}`, {
    transactional_message_id: message.template,
    identifiers: toIdentifiers(message.person),
    to: message.to?.value,
    headers: message.channel === 'email' ? {} : undefined,
    message_data: message.data,
    ...message.options,
  });
}
