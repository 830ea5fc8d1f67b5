import { decodeLastWrites, type LastWriteTimes } from '../../store/ledger/last-writes.js';
import { Table } from '../../store/ledger/table.js';
import { latest } from '../../values/event-time.js';
import type { Job } from '../job.js';
import { MarkBook } from './book.js';
import { sendInOrder, type Channel } from './in-order.js';
import { keysOf, type Step } from './steps.js';

/**
 * Sends steps that give way to the marks and leave none, so that a stranger's event can outrank nothing and hold up no
 * worker. With no turn of their own they must not send an owed removal, so they take it as done. Rejects if the ledger does.
 */
export async function sendUnmarked(steps: readonly Step[], table: Table, channel: Channel): Promise<void> {
  const keys = keysOf(steps);
  const items = await table.getAll(keys);
  const marks = Array.from(keys, (key): [string, LastWriteTimes] => {
    const { owed, ...rest } = decodeLastWrites(items.get(key));
    return [key, owed ? { ...rest, cutoff: latest(rest.cutoff, owed) } : rest];
  });
  await sendInOrder(steps, new MarkBook(new Map(marks)), channel);
}

/** Browsers' events go last, but for the anonymous activity that a trusted event is about to link to a person. */
export function splitByLinks(browsers: readonly Job[], trusted: readonly Job[]): [early: Job[], late: Job[]] {
  if (browsers.length === 0) return [[], []];
  const linked = new Set(
    trusted.flatMap(({ plan }) => plan.operations.map(({ attributes }) => attributes?.anonymous_id)),
  );
  const isLinked = ({ plan }: Job) =>
    plan.operations.some(({ person }) => person?.kind === 'anonymous_id' && linked.has(person.value));
  return [browsers.filter(isLinked), browsers.filter((job) => !isLinked(job))];
}
