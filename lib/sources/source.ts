import { isRecord } from '../values/json.js';

export const WEBHOOK_SOURCES = ['smp', 'customerio'] as const;
export const SOURCES = ['smp', 'customerio', 'import', 'erase', 'server', 'sync', 'browser'] as const;
/** The sources that SQL reads. A sync's rows are left out, or a model would feed on its own output. */
export const SQL_SOURCES = ['smp', 'customerio', 'import', 'erase', 'server', 'browser'] as const;

/** Who sent an event. Each source has its own space of event ids. */
export type Source = (typeof SOURCES)[number];
export type WebhookSource = (typeof WEBHOOK_SOURCES)[number];
/** A call is from `server` if it has the secret write key, and from `browser` if it has the public one. */
export type TrackingSource = 'server' | 'browser';

/** A body as it arrived, before anything has parsed it. */
export interface Received {
  source: Source;
  receivedAt: Date;
  /** A tracking call's time, corrected for the sender's clock by the request's `sentAt`. */
  at?: Date;
  body: Buffer;
}

export function isTracking(source: Source): source is TrackingSource {
  return source === 'server' || source === 'browser';
}

/**
 * As base64, a body this large still leaves room in a 1 MiB queue message for the failure details that the DLQ adds.
 */
export const MAX_BODY_BYTES = 700_000;

export function routeOf(source: WebhookSource): string {
  return `/hooks/${source}`;
}

/** The part of a payload to show where there is room for one line. */
export function gistOf(source: Source, payload: unknown): unknown {
  if (!isRecord(payload)) return undefined;
  if (!isTracking(source)) return payload.data;
  const { userId, anonymousId, groupId, properties, traits } = payload;
  return { ...(userId ? { userId } : { anonymousId }), groupId, properties, traits };
}
