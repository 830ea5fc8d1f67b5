import { isRecord } from '../values/json.js';
import type { Metadata } from './sender.js';

export const WEBHOOK_SOURCES = ['smp', 'customerio'] as const;
/** The sources that every relay has. Each of the config's `senders` is a source too, under its own name. */
export const SOURCES = ['smp', 'customerio', 'import', 'erase', 'server', 'sync', 'browser'] as const;

/** Who sent an event: one of `SOURCES`, or a sender's name. Each source has its own space of event ids. */
export type Source = (typeof SOURCES)[number] | (string & {});
export type WebhookSource = (typeof WEBHOOK_SOURCES)[number];
/** A call is from `server` if it has the secret write key, and from `browser` if it has the public one. */
export type TrackingSource = 'server' | 'browser';

/** A body as it arrived, before anything has parsed it. */
export interface Received {
  source: Source;
  receivedAt: Date;
  /** A tracking call's time, corrected for the sender's clock by the request's `sentAt`. */
  at?: Date;
  /** Set for an event of one of the config's `senders`. */
  metadata?: Metadata;
  body: Buffer;
}

/** Whether a source is, or once was, one of the config's `senders`. */
export function isSender(source: Source): boolean {
  return !(SOURCES as readonly string[]).includes(source);
}

/** Adds senders to the sources that every relay has. `browser` stays last, since anyone can choose its events' ids. */
export function withSenders(names: Iterable<string>): Source[] {
  return [...new Set([...SOURCES.filter((source) => source !== 'browser'), ...names, 'browser'])];
}

export function isTracking(source: Source): source is TrackingSource {
  return source === 'server' || source === 'browser';
}

/**
 * As base64, a body this large still leaves room in a 1 MiB queue message for the failure details that the DLQ adds.
 */
export const MAX_BODY_BYTES = 700_000;

export function routeOf(source: Source): string {
  return `/hooks/${source}`;
}

/** The part of a payload to show where there is room for one line. */
export function gistOf(source: Source, payload: unknown): unknown {
  if (!isRecord(payload)) return undefined;
  if (isSender(source)) return payload.data ?? payload;
  if (!isTracking(source)) return payload.data;
  const { userId, anonymousId, groupId, properties, traits } = payload;
  return { ...(userId ? { userId } : { anonymousId }), groupId, properties, traits };
}
