// A message is known by its event, its address and its template. But a sync sends a row again whenever it changes, so a
// sync's message is known by its person and not by their address. Releases up to aca4ef7 used the address there too.
import pMap from 'p-map';
import type { Message } from '../../customerio/messages.js';
import { writeAlias, type IdempotencyAlias, type IdempotencyRecord } from '../../store/ledger/idempotency.js';
import { PARALLEL_CALLS } from '../../store/ledger/table.js';
import type { Batch } from '../1-screen/screen.js';
import type { Job } from '../job.js';

/** Where a message's idempotency record belongs, and the record if there is one. */
export interface Found {
  key: string;
  existing?: IdempotencyRecord;
}

type Stored = IdempotencyRecord | IdempotencyAlias;

/** Looks up the idempotency record of each of the jobs' messages. Rejects if the ledger fails. */
export async function findRecords(jobs: readonly Job[], batch: Batch): Promise<(message: Message) => Found> {
  const { table } = batch;
  const keys = new Map(jobs.flatMap((job) => keysOf(job, batch)));
  const stored = await table.getAll<Stored>([...keys.values()].flatMap(({ key, earlier }) => [key, ...earlier]));

  // An alias keeps the earlier record in reach once the person's address has changed.
  const aliases = new Map<string, IdempotencyAlias>();
  for (const { key, earlier, isByPerson } of keys.values()) {
    const sameAs = earlier.find((each) => stored.has(each));
    if (isByPerson && sameAs && !stored.has(key)) aliases.set(key, { key, sameAs });
  }
  await pMap(aliases.values(), (alias) => writeAlias(table, alias), { concurrency: PARALLEL_CALLS });
  for (const [key, alias] of aliases) stored.set(key, alias);
  const unread = [...stored.values()].flatMap((item) =>
    'sameAs' in item && !stored.has(item.sameAs) ? item.sameAs : [],
  );
  for (const [key, item] of await table.getAll<Stored>(unread)) stored.set(key, item);

  return (message) => {
    const { key: current, earlier } = keys.get(message) as Keys;
    const found = [current, ...earlier].map((each) => stored.get(each)).find((item) => item !== undefined);
    const key = found && 'sameAs' in found ? found.sameAs : (found?.key ?? current);
    return { key, existing: stored.get(key) as IdempotencyRecord | undefined };
  };
}

interface Keys {
  key: string;
  /** The keys under which an earlier release may have written the record. */
  earlier: string[];
  isByPerson: boolean;
}

function keysOf({ envelope: { source }, parsed, plan }: Job, { hash }: Batch): [Message, Keys][] {
  const keyOf = (identity: string[]) => `claim#${hash('claim', source, parsed.idempotencyKey, ...identity)}`;
  const counts = new Map<string, number>();
  return plan.messages.map((message) => {
    const [key, asGiven] = [keyOf(message.identity), keyOf(message.identityAsGiven)];
    if (source !== 'sync' || !message.identityByPerson)
      return [message, { key, earlier: [asGiven], isByPerson: false }];
    // One row may send a person's message to several addresses, such as theirs and their manager's. Those are numbered.
    const name = JSON.stringify(message.identityByPerson);
    const number = (counts.get(name) ?? 0) + 1;
    counts.set(name, number);
    return [message, { key: keyOf([name, String(number)]), earlier: [key, asGiven], isByPerson: true }];
  });
}
