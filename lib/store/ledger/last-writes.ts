// What has happened to each person, object, relationship and device, and when. Only a lease's holder writes these.
import { compareTimes, latest, toEventTime, type EventTime } from '../../values/event-time.js';
import { expiryAfter } from './entries.js';
import { Table, type Item } from './table.js';

/** Each mark is the stamp of the newest event of its kind. The other keys are keyed hashes of attributes' names. */
export type LastWriteTimes = {
  /** A write. For a person or an object, also a write of a relationship or device that it has. */
  written?: EventTime;
  /** A person's activity, which creates their profile but writes nothing in it. */
  seen?: EventTime;
  /** A write of a person that would not have created them. */
  updated?: EventTime;
  /** A removal that has been asked for, and has yet to land. */
  owed?: EventTime;
  /** A removal that landed. */
  removed?: EventTime;
  /** A removal that landed or was superseded, or a merge into someone else. No older write counts. */
  cutoff?: EventTime;
  /** A time by which Customer.io may have dated an update, and before which it would drop another. */
  dated?: EventTime;
} & Record<string, EventTime | undefined>;

interface LastWritesItem extends Item {
  /** `stamp:name,name stamp:name`, since one event leaves many marks and DynamoDB bills by size. */
  marks?: string;
  /** Version 1 had bare times in milliseconds, with 0 for none. */
  writtenAt?: number;
  removedAt?: number;
  attributes?: Record<string, number>;
}

const VERSION = 2;
/** Keeps an item far under DynamoDB's 400 KB, even if a rule makes up attribute names. The oldest go first. */
const MAX_TIMES = 2000;
/** An event can spend 10 days on the queue and 14 in the DLQ, and must still find what outranks it. */
const LEAST_DAYS = 24;

export function lastWritesKey(hash: string): string {
  return `marks#${hash}`;
}

/** Also reads the `removedAt` that version 1 kept in a person's item. */
export function decodeLastWrites(...items: (LastWritesItem | undefined)[]): LastWriteTimes {
  const marks: LastWriteTimes = {};
  const add = (name: string, stamp: EventTime) => (marks[name] = latest(marks[name], stamp));
  for (const { marks: text, writtenAt, removedAt, attributes } of items.filter((item) => item !== undefined)) {
    const times = { ...attributes, written: writtenAt, removed: removedAt, cutoff: removedAt };
    for (const [name, time] of Object.entries(times)) if (time) add(name, toEventTime(time));
    for (const group of text ? text.split(' ') : []) {
      const [stamp = '', names = ''] = group.split(':');
      for (const name of names.split(',')) add(name, stamp);
    }
  }
  return marks;
}

export function encodeLastWrites(marks: LastWriteTimes): string {
  const groups = new Map<EventTime, string>();
  const names = Object.keys(marks);
  const rank = (name: string) => (/^[0-9a-f]+$/.test(name) ? (marks[name] ?? '') : '~');
  for (const name of names.length > MAX_TIMES
    ? names.sort((one, other) => compareTimes(rank(other), rank(one))).slice(0, MAX_TIMES)
    : names) {
    const stamp = marks[name];
    if (stamp) groups.set(stamp, groups.has(stamp) ? `${groups.get(stamp)},${name}` : `${stamp}:${name}`);
  }
  return [...groups.values()].join(' ');
}

export function saveLastWrites(
  table: Table,
  changed: ReadonlyMap<string, LastWriteTimes>,
  retentionDays: number,
): Promise<void> {
  const expiresAt = expiryAfter(Math.max(retentionDays, LEAST_DAYS));
  return table.putAll(
    Array.from(changed, ([key, marks]) => ({ key, marks: encodeLastWrites(marks), expiresAt, version: VERSION })),
  );
}
