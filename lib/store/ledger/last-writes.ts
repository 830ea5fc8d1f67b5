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
  /** An `identify` with `_update: true`. It writes attributes, but does not create the person. */
  updateOnly?: EventTime;
  /** A delete that the relay has seen, and that Customer.io has not yet accepted. */
  pendingDelete?: EventTime;
  /** A delete that Customer.io accepted. */
  deleted?: EventTime;
  /** No write older than this is sent. It is the time of a delete (even a superseded one), or of a merge into someone else. */
  cutoff?: EventTime;
  /** Customer.io may drop an update of this person whose `timestamp` is earlier than this. */
  minTimestamp?: EventTime;
} & Record<string, EventTime | undefined>;

/** The names above, where they are stored under another. */
const STORED_NAMES = new Map(
  Object.entries({
    activity: 'seen',
    updateOnly: 'updated',
    pendingDelete: 'owed',
    deleted: 'removed',
    minTimestamp: 'dated',
  }),
);
const CODE_NAMES = new Map(Array.from(STORED_NAMES, ([name, stored]) => [stored, name]));

interface LastWritesItem extends Item {
  /** `time:name,name time:name`. One event sets many names to the same time, and DynamoDB bills by size. */
  marks?: string;
  /** Version 1 stored these three in milliseconds, with 0 for none. */
  writtenAt?: number;
  removedAt?: number;
  attributes?: Record<string, number>;
}

const VERSION = 2;
/** Keeps an item far under DynamoDB's 400 KB, even if a rule makes up attribute names. The oldest attributes go first. */
const MAX_TIMES = 2000;
/** An event can spend 10 days on the queue and 14 in the DLQ, and must then still find out about newer events. */
const MIN_RETENTION_DAYS = 24;

export function lastWritesKey(hash: string): string {
  return `marks#${hash}`;
}

/** Takes several items, because version 1 kept a person's `removedAt` in their `PersonItem`. */
export function decodeLastWrites(...items: (LastWritesItem | undefined)[]): LastWriteTimes {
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
  return times;
}

export function encodeLastWrites(times: LastWriteTimes): string {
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
  changed: ReadonlyMap<string, LastWriteTimes>,
  retentionDays: number,
): Promise<void> {
  const expiresAt = expiryAfter(Math.max(retentionDays, MIN_RETENTION_DAYS));
  return table.putAll(
    Array.from(changed, ([key, times]) => ({ key, marks: encodeLastWrites(times), expiresAt, version: VERSION })),
  );
}
