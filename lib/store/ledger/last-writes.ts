// For each entity (a person, an object, a relationship or a device), the ledger keeps when it was last written and
// deleted. Only the batch that holds the entity's lock saves these times, so they can go in plain batch writes.
import { bareTime, compareTimes, latest, notAhead, type EventTime } from '../../values/event-time.js';
import { expiryAfter } from './entries.js';
import type { Item, Table } from './table.js';

/** Each is the event time of the newest event of its kind. Any other key is a keyed hash of an attribute's name. */
export type LastWriteTimes = {
  /** A write. Writing a relationship or a device also counts as a write of the person or object that has it. */
  written?: EventTime;
  /** A person's activity, such as a page view. It creates their profile, but writes nothing in it. */
  activity?: EventTime;
  /** A write of any of a person's subscription topics. */
  topicsWritten?: EventTime;
  /** A write of a person's topics as an object, which resets the topics that it leaves out. */
  topicsReplaced?: EventTime;
  /** A delete that the relay has seen, and that Customer.io has not yet accepted. */
  pendingDelete?: EventTime;
  /** A delete that Customer.io accepted. */
  deleted?: EventTime;
  /** No write older than this is sent. It is the time of a delete (even a superseded one), or of a merge into someone else. */
  cutoff?: EventTime;
  /** Customer.io may drop an update of this person whose `timestamp` is earlier than this. */
  minTimestamp?: EventTime;
} & Record<string, EventTime | undefined>;

/** An operation that Customer.io has accepted, or may have, and perhaps not yet applied. */
export interface InFlight {
  /** When it should have been applied, in milliseconds. */
  until: number;
  /** `create` is a write, or activity, for an entity that may not have existed. */
  effect: 'create' | 'write' | 'delete' | 'merge';
  /** Short hashes of the names of the attributes that it sets, with commas between them. */
  attributes?: string;
  /** A keyed hash of their values. */
  values?: string;
  timestamp?: number;
  /** Whether it only adds to a person, and so gives the same result before or after a merge into them. */
  onlyAdds?: boolean;
}

/** An event that has an unsent operation for the entity, and will be tried again. */
export interface Waiting {
  time: EventTime;
  effect: 'write' | 'delete' | 'merge';
  /** The key of its entry, which shows if it has ended after all. A replay has none, since its entry is the original's. */
  entryKey?: string;
  /** As in `InFlight`. */
  onlyAdds?: boolean;
  /** If it has not been tried again by then, it counts as dead. In milliseconds. */
  until: number;
}

export interface EntityState {
  times: LastWriteTimes;
  inFlight: readonly InFlight[];
  waiting: readonly Waiting[];
}

/** The names of `LastWriteTimes`, where they are stored under another. */
const STORED_NAMES = new Map(
  Object.entries({
    activity: 'seen',
    pendingDelete: 'owed',
    deleted: 'removed',
    minTimestamp: 'dated',
  }),
);
const CODE_NAMES = new Map(Array.from(STORED_NAMES, ([name, stored]) => [stored, name]));

interface LastWritesItem extends Item {
  /** `time:name,name time:name`. One event sets many names to the same time, and DynamoDB bills by size. */
  marks?: string;
  /** These two came with version 3. Each is a list as JSON text, which is quicker to store than nested items. */
  inFlight?: string;
  waiting?: string;
  /** Version 1 stored these three in milliseconds, with 0 for none. */
  writtenAt?: number;
  removedAt?: number;
  attributes?: Record<string, number>;
}

const VERSION = 3;
/** Keeps an item far under DynamoDB's 400 KB, even if a rule makes up attribute names. The oldest attributes go first. */
const MAX_TIMES = 2000;
/** An event can spend 10 days on the queue and 14 in the DLQ, and must then still find out about newer events. */
const MIN_RETENTION_DAYS = 24;

export function lastWritesKey(hash: string): string {
  return `marks#${hash}`;
}

export function orderingExpiry(retentionDays: number): number {
  return expiryAfter(Math.max(retentionDays, MIN_RETENTION_DAYS));
}

/**
 * Takes several items, because version 1 kept a person's `removedAt` in their `PersonItem`. A waiting event is left out
 * if its `until` is before `waitingAsOf`.
 */
export function decodeLastWrites(items: (LastWritesItem | undefined)[], waitingAsOf = Date.now()): EntityState {
  const times: LastWriteTimes = {};
  // `minTimestamp` is a minute ahead on purpose.
  const add = (name: string, time: EventTime) =>
    (times[name] = latest(times[name], name === 'minTimestamp' ? time : notAhead(time)));
  for (const { marks, writtenAt, removedAt, attributes } of items.filter((item) => item !== undefined)) {
    const ofVersion1 = { ...attributes, written: writtenAt, deleted: removedAt, cutoff: removedAt };
    for (const [name, milliseconds] of Object.entries(ofVersion1)) if (milliseconds) add(name, bareTime(milliseconds));
    for (const group of marks ? marks.split(' ') : []) {
      const [time = '', names = ''] = group.split(':');
      for (const name of names.split(',')) add(CODE_NAMES.get(name) ?? name, time);
    }
  }
  return {
    times,
    inFlight: decodeList<InFlight>(items[0]?.inFlight, Date.now()),
    waiting: decodeList<Waiting>(items[0]?.waiting, waitingAsOf),
  };
}

function decodeList<Entry extends { until: number }>(text: string | undefined, asOf: number): Entry[] {
  return text ? (JSON.parse(text) as Entry[]).filter(({ until }) => until > asOf) : [];
}

export function encodeLastWrites({ times, inFlight, waiting }: EntityState): Omit<LastWritesItem, 'key'> {
  const encodeList = (list: readonly object[]) => (list.length > 0 ? JSON.stringify(list) : undefined);
  return { marks: encodeTimes(times), inFlight: encodeList(inFlight), waiting: encodeList(waiting) };
}

function encodeTimes(times: LastWriteTimes): string {
  const names = Object.keys(times);
  // "~" sorts after every time, so only attributes are ever cut.
  const rank = (name: string) => (/^[0-9a-f]+$/.test(name) ? (times[name] ?? '') : '~');
  if (names.length > MAX_TIMES) names.sort((one, other) => compareTimes(rank(other), rank(one)));
  const groups = new Map<EventTime, string>();
  for (const name of names.slice(0, MAX_TIMES)) {
    const [time, stored] = [times[name], STORED_NAMES.get(name) ?? name];
    if (time) groups.set(time, groups.has(time) ? `${groups.get(time)},${stored}` : `${time}:${stored}`);
  }
  return [...groups.values()].join(' ');
}

export function saveLastWrites(
  table: Table,
  changed: ReadonlyMap<string, EntityState>,
  retentionDays: number,
): Promise<void> {
  const expiresAt = orderingExpiry(retentionDays);
  return table.putAll(
    [...changed].map(([key, state]) => ({ key, ...encodeLastWrites(state), expiresAt, version: VERSION })),
  );
}
