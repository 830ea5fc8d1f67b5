import { setTimeout as sleep } from 'node:timers/promises';
import {
  announce,
  leaveNotes,
  newBatchName,
  readAnnouncements,
  withdraw,
  type Announcements,
} from '../../store/ledger/locks.js';
import { decodeLastWrites, saveLastWrites, type LastWriteTimes } from '../../store/ledger/last-writes.js';
import { Table } from '../../store/ledger/table.js';
import type { PersonItem } from '../../store/ledger/tombstones.js';
import type { Identifier } from '../../values/identifiers.js';
import type { EventTime } from '../../values/event-time.js';
import type { Budget } from '../budget.js';
import { fail } from '../job.js';
import type { Retrying } from '../outcome.js';
import { MarkBook } from './book.js';
import { askRemoval } from './removals.js';
import { splitAtMerges } from './rounds.js';
import { keysOf, type Step, type Subject } from './steps.js';

const POLL_MS = 50;

const NOT_ITS_TURN: Retrying = {
  state: 'retrying',
  reason: 'waiting-for-order',
  detail: 'another worker is writing the same person, object, relationship or device',
};

export interface Ordering {
  table: Table;
  budget: Pick<Budget, 'turnMs' | 'holdUntil'>;
  retentionDays: number;
  /** The item in which version 1 kept a person's deletion. */
  personItem: (person: Identifier) => PersonItem | undefined;
}

/**
 * Runs `work` on the steps whose subjects no other worker is writing, with their marks. The jobs of the other steps
 * wait. Rejects if the ledger does.
 */
export async function takeTurn(
  steps: readonly Step[],
  { table, budget, retentionDays, personItem }: Ordering,
  work: (steps: Step[], book: MarkBook) => Promise<void>,
): Promise<void> {
  const write = (changed: ReadonlyMap<string, LastWriteTimes>) => saveLastWrites(table, changed, retentionDays);
  const keys = keysOf(steps);
  if (keys.size === 0) return work([...steps], new MarkBook());

  const name = newBatchName();
  let [unrecorded, taken, known] = [steps, [] as string[], 0];
  try {
    const { others, notes } = await awaitOthers(table, name, keys, budget);
    known = notes.size;
    for (const { job, subjects } of steps)
      if (subjects.some(({ key }) => others.some(({ covers }) => covers(key)))) fail(job, NOT_ITS_TURN);
    if (steps.some(({ effect, job }) => effect === 'merges' && job.outcome))
      for (const { job } of splitAtMerges(steps)[1]) fail(job, NOT_ITS_TURN);
    const mine = steps.filter(({ job }) => !job.outcome);
    const left = notesOf(steps.filter(({ job }) => job.outcome));
    await leaveNotes(table, left, known);
    // Otherwise two busy workers could each keep waiting for what the other had handed back.
    if (mine.length > 0 && mine.length < steps.length) await announce(table, name, keysOf(mine), budget.holdUntil);

    const subjects = new Map(mine.flatMap((step) => step.subjects.map((subject) => [subject.key, subject])));
    const items = await table.getAll(subjects.keys());
    const marksOf = ({ key, removal: { kind, person } }: Subject) =>
      decodeLastWrites(items.get(key), kind === 'deletePerson' && person ? personItem(person) : undefined);
    const book = new MarkBook(new Map(Array.from(subjects, ([key, subject]) => [key, marksOf(subject)])), write);
    const noted = [...notes, ...left].filter((note) => subjects.has(readNote(note).key));
    for (const note of noted) askRemoval(book, readNote(note), readNote(note).stamp);

    await work(mine, book);
    [unrecorded, taken] = [[], noted];
  } finally {
    await leaveNotes(table, notesOf(unrecorded), known).catch(() => undefined);
    // If this fails, the lease runs out.
    await withdraw(table, name, taken).catch(() => undefined);
  }
}

/** A removal that does not get as far as the marks must still land before any newer write, so it leaves a note. */
function notesOf(steps: readonly Step[]): string[] {
  return steps.flatMap(({ effect, subjects: [subject], stamp }) =>
    effect === 'removes' && subject ? `${subject.key} ${stamp}` : [],
  );
}

function readNote(note: string): { key: string; stamp: EventTime } {
  const [key = '', stamp = ''] = note.split(' ');
  return { key, stamp };
}

/** Announces the keys, and waits a little for those who came first. Gives the ones still at work on any of them. */
async function awaitOthers(
  table: Table,
  name: string,
  keys: ReadonlySet<string>,
  { turnMs, holdUntil }: Ordering['budget'],
): Promise<Announcements> {
  const deadline = Date.now() + turnMs;
  let found = await announce(table, name, keys, holdUntil);
  const first = new Set(found.others.map((other) => other.name));
  for (let pause = POLL_MS; ; pause *= 1.5) {
    const others = found.others.filter(
      (other) => first.has(other.name) && other.until > Date.now() && [...keys].some(other.covers),
    );
    if (others.length === 0 || Date.now() >= deadline) return { ...found, others };
    await sleep(Math.min(pause, deadline - Date.now()));
    found = await readAnnouncements(table, name);
  }
}
