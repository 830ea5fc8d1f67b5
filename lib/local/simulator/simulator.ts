import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Credentials } from '../../customerio/endpoints.js';
import { unixSeconds } from '../../values/dates.js';
import { isRecord, tryJson } from '../../values/json.js';
import { json, serve, type Listening, type Reply } from '../http.js';
import { checkOperation, MAX_REQUEST_BYTES, MESSAGE_SHAPES, type WireOperation } from './shapes.js';
import { Workspace } from './workspace.js';

export interface SimulatedRequest {
  /** When it arrived, on the clock of `performance.now()`. */
  at: number;
  method: string;
  path: string;
  query: URLSearchParams;
  body: unknown;
  bytes: number;
  authorization?: string;
}

export interface SentMessage {
  channel: string;
  deliveryId: string;
  path: string;
  body: Record<string, unknown>;
  /** False for an unsubscribed person, but only if the message asked for that. */
  reaches: boolean;
}

const BROADCAST_EVERY_MS = 10_000;

/** Both of Customer.io's APIs, on one origin. */
export class Simulator {
  private readonly state = new Workspace();
  readonly requests: SimulatedRequest[] = [];
  readonly messages: SentMessage[] = [];
  latencyMs = 0;
  /** Gives how long after accepting an operation to apply it, so that operations are applied out of order. */
  applyDelayMs?: (operation: WireOperation) => number;
  /** Why the account may send no messages, if it may not. */
  forbids?: string;
  /** Answers in place of the simulator, before or after calling `apply`. Giving nothing drops the connection. */
  interfere?: (request: SimulatedRequest, apply: () => Reply) => Reply | undefined | Promise<Reply | undefined>;
  /** Refuses well-formed operations too, as a workspace's own settings can. */
  refuses?: (operation: WireOperation) => boolean;
  private lastBroadcastAt = -Infinity;

  constructor(
    public credentials: Credentials,
    public region: string,
    /** The region whose hosts the relay is set to call. */
    public calledAs = region,
  ) {}

  /** What the workspace holds once all that was accepted has been applied. */
  get workspace(): Workspace {
    return this.state.catchUp();
  }

  listen(): Promise<Listening> {
    return serve(async ({ method = '', url = '', headers: { authorization } }, bytes) => {
      const request = {
        at: performance.now(),
        method,
        path: url.split('?')[0] ?? '',
        query: new URLSearchParams(url.split('?')[1]),
        body: tryJson(bytes.toString()),
        bytes: bytes.length,
        authorization,
      };
      this.requests.push(request);
      const answered = this.latencyMs > 0 && sleep(this.latencyMs);
      const reply = await (this.interfere ? this.interfere(request, () => this.answer(request)) : this.answer(request));
      await answered;
      return reply;
    });
  }

  private answer(request: SimulatedRequest): Reply {
    const { method, path } = request;
    if (request.authorization !== this.expectedAuthorization(path))
      return json(401, { meta: { error: 'Unauthorized request' } });
    const route = `${method} ${path.replace(/\/\d+\//, '/{id}/')}`;
    if (this.region !== this.calledAs && !route.endsWith('/region'))
      return { status: 301, headers: { location: path }, body: '' };
    if (route === 'POST /api/v2/batch') return this.batch(request);
    if (route === 'GET /api/v1/accounts/region') return json(200, { region: this.region, environment_id: 1 });
    if (route === 'GET /v1/transactional') return json(200, { messages: [] });
    if (route === 'GET /v1/campaigns/{id}/metrics') return json(200, { metric: { series: {} } });
    const channel =
      route === 'POST /v1/campaigns/{id}/triggers' ? 'broadcast' : /^POST \/v1\/send\/(\w+)$/.exec(route)?.[1];
    return channel ? this.message(channel, request) : json(404, { meta: { error: 'Not found' } });
  }

  private expectedAuthorization(path: string): string {
    const { credentials } = this;
    if ('apiKey' in credentials) return `Bearer ${credentials.apiKey}`;
    if (!path.startsWith('/api/')) return `Bearer ${credentials.appApiKey ?? randomUUID()}`;
    return `Basic ${Buffer.from(`${credentials.siteId}:${credentials.trackApiKey}`).toString('base64')}`;
  }

  private batch({ body, bytes }: SimulatedRequest): Reply {
    if (!isRecord(body) || !Array.isArray(body.batch) || bytes > MAX_REQUEST_BYTES) {
      return json(400, {
        errors: [{ reason: 'invalid', field: 'batch', message: 'The request is malformed or too large' }],
      });
    }
    this.state.catchUp(Date.now());
    const errors = body.batch.flatMap((item, batch_index) => {
      const { data, error } = checkOperation(item);
      if (data && !this.refuses?.(data)) {
        if (this.applyDelayMs) this.state.applyLater(data, Date.now() + this.applyDelayMs(data));
        else this.state.apply(data);
        return [];
      }
      const [issue] = error?.issues ?? [];
      return {
        batch_index,
        reason: 'invalid',
        field: issue?.path.join('.'),
        message: issue?.message ?? `Refused: ${JSON.stringify(item)}`,
      };
    });
    return errors.length > 0 ? json(207, { errors }) : json(200, {});
  }

  private message(channel: string, { at, path, body }: SimulatedRequest): Reply {
    if (!isRecord(body) || !MESSAGE_SHAPES[channel]?.safeParse(body).success) {
      return json(400, { meta: { error: `Not a valid ${channel}: ${JSON.stringify(body)}` } });
    }
    if (this.forbids) return json(403, { meta: { error: this.forbids } });
    if (channel === 'broadcast') {
      if (at - this.lastBroadcastAt < BROADCAST_EVERY_MS)
        return json(429, { meta: { error: 'One broadcast every 10 seconds' } });
      this.lastBroadcastAt = at;
    }
    const deliveryId = channel === 'broadcast' ? String(this.messages.length + 1) : randomUUID();
    const reaches = !(
      body.send_to_unsubscribed === false && this.state.catchUp(Date.now()).isUnsubscribed(body.identifiers as object)
    );
    this.messages.push({ channel, deliveryId, path, body, reaches });
    return json(
      200,
      channel === 'broadcast'
        ? { id: Number(deliveryId) }
        : { delivery_id: deliveryId, queued_at: unixSeconds(Date.now()) },
    );
  }
}
