// A message is known by its event, its address and its template. But a sync sends a row again whenever it changes, and
// the address may have changed too. So a sync's messages for one person and template are numbered, and their records are
// kept under those numbers. Each address gets an alias to its number. Releases up to aca4ef7 kept the record itself there.
import pMap from 'p-map';
import type { Message } from '../../customerio/messages.js';
import { writeAlias, type IdempotencyAlias, type IdempotencyRecord } from '../../store/ledger/idempotency.js';
import { PARALLEL_CALLS } from '../../store/ledger/table.js';
import { groupBy } from '../../values/lists.js';
import type { Batch } from '../1-screen/screen.js';
import type { Job } from '../job.js';

/** Where a message's idempotency record belongs, and the record if there is one. */
export interface Found {
  key: string;
  existing?: IdempotencyRecord;
}

type Stored = Map<string, IdempotencyRecord | IdempotencyAlias>;

interface Keys {
  message: Message;
  /** Its key by address, and then that key as the first release spelt it. */
  byAddress: [string, string];
}

/** Messages that share a list of numbered keys: one row's messages for one person and template. Other messages have none. */
interface Group {
  members: Keys[];
  numbered: string[];
}

/** Looks up the idempotency record of each of the jobs' messages. Rejects if the ledger fails. */
export async function findRecords(jobs: readonly Job[], batch: Batch): Promise<(message: Message) => Found> {
  const { table } = batch;
  const groups = jobs.flatMap((job) => groupsOf(job, batch));
  const stored: Stored = await table.getAll(
    groups.flatMap(({ members, numbered }) => [...numbered, ...members.flatMap(({ byAddress }) => byAddress)]),
  );
  const aliases = groups.flatMap((group) => addAliases(group, stored));
  await pMap(aliases, (alias) => writeAlias(table, alias), { concurrency: PARALLEL_CALLS });

  const keys = new Map(
    groups.flatMap(({ members }) =>
      members.map((each) => [each.message, recordKey(each, stored) ?? each.byAddress[0]]),
    ),
  );
  const throughAliases = [...stored.values()].flatMap((item) =>
    'sameAs' in item && !stored.has(item.sameAs) ? item.sameAs : [],
  );
  for (const [key, item] of await table.getAll<IdempotencyRecord>(throughAliases)) stored.set(key, item);
  return (message) => {
    const key = keys.get(message) as string;
    return { key, existing: stored.get(key) as IdempotencyRecord | undefined };
  };
}

function groupsOf({ envelope: { source }, parsed, plan }: Job, { hash }: Batch): Group[] {
  const keyOf = (identity: string[]) => `claim#${hash('claim', source, parsed.idempotencyKey, ...identity)}`;
  const nameOf = ({ identityByPerson }: Message) =>
    source === 'sync' && identityByPerson ? JSON.stringify(identityByPerson) : '';
  return Array.from(groupBy(plan.messages, nameOf), ([name, messages]) => ({
    members: messages.map((message) => ({
      message,
      byAddress: [keyOf(message.identity), keyOf(message.identityAsGiven)],
    })),
    numbered: name ? messages.map((_, index) => keyOf([name, String(index + 1)])) : [],
  }));
}

function follow(key: string, stored: Stored): string {
  const item = stored.get(key);
  return item && 'sameAs' in item ? item.sameAs : key;
}

/** The key of a message's record, if its address has been seen before. */
function recordKey({ byAddress }: Keys, stored: Stored): string | undefined {
  const found = byAddress.find((key) => stored.has(key));
  return found && follow(found, stored);
}

/**
 * Gives each message of a group a number, adds the aliases for that to `stored`, and gives them. An address that has been
 * seen keeps its number, wherever it now stands in the list. So adding a manager's copy does not mail the person again.
 */
function addAliases({ members, numbered }: Group, stored: Stored): IdempotencyAlias[] {
  const aliases: IdempotencyAlias[] = [];
  function add(key: string | undefined, sameAs: string): void {
    if (!key) return;
    aliases.push({ key, sameAs });
    stored.set(key, { key, sameAs });
  }
  if (numbered.length === 0) return [];
  const known = members.flatMap((each) => recordKey(each, stored) ?? []);
  // An earlier release's record has no number yet. With one, it stays in reach once the address has changed.
  for (const key of known.filter((each) => members.some(({ byAddress }) => byAddress.includes(each))))
    if (!numbered.some((each) => follow(each, stored) === key))
      add(
        numbered.find((each) => !stored.has(each) && !known.includes(each)),
        key,
      );

  const free = numbered.map((key) => follow(key, stored)).filter((key) => !known.includes(key));
  for (const each of members) {
    const key = !recordKey(each, stored) && free.shift();
    if (key) add(each.byAddress[0], key);
  }
  return aliases;
}
