import { entryKey, LAST_RETRY_KEY, type Latest } from '../../store/ledger/entries.js';
import { depthOf } from '../../store/queue/queue.js';
import { readHashKey } from '../../store/secrets/vault.js';
import { isoTime } from '../../values/dates.js';
import { createHasher } from '../../values/hashes.js';
import { identifierKey, type Identifier } from '../../values/identifiers.js';
import { count } from '../../values/text.js';
import type { Connection } from '../connection.js';
import { awaitOutcomes } from '../outcomes.js';
import { readPauseStatus } from '../pause.js';
import { Erasure, type ErasureOptions } from './erasure.js';
import type { OtherKey } from './other-keys.js';

export interface Receipt {
  dryRun: boolean;
  at: string;
  tombstones: number;
  removed: { archive: number; dlq: number };
  requested: (Identifier & { state: string; eventId?: string })[];
  pending: string[];
  /** The emails for which no id is known. */
  untied: string[];
  /** Where the events that were kept hold an erased id under a key that is not a person key. */
  otherKeys: OtherKey[];
}

async function begin(relay: Connection, identifiers: readonly Identifier[], options: ErasureOptions): Promise<Erasure> {
  const hash = createHasher(await readHashKey(relay.vault, relay.outputs.HashKeyArn));
  const erasure = new Erasure(relay, hash, identifiers, options);
  await erasure.people.addNamed(identifiers);
  await erasure.searchArchive();
  return erasure;
}

/**
 * The other identifiers that erasing `named` would suppress. The command shows them first, since erasure cannot be
 * undone.
 */
export async function findLinked(
  relay: Connection,
  named: readonly Identifier[],
  { key }: ErasureOptions = {},
): Promise<Identifier[]> {
  const namedKeys = new Set(named.map(identifierKey));
  const { requests } = (await begin(relay, named, { key, dryRun: true })).people;
  return [...requests.values()].filter((identifier) => !namedKeys.has(identifierKey(identifier)));
}

/** `wait` is how long to wait for Customer.io's answers, in milliseconds. */
export async function erasePeople(
  relay: Connection,
  identifiers: readonly Identifier[],
  options: ErasureOptions & { wait: number },
): Promise<Receipt> {
  const dryRun = !!options.dryRun;
  const erasure = await begin(relay, identifiers, options);
  const { people } = erasure;
  const requestKeys = () => Array.from(people.requests.values(), ({ eventId }) => entryKey('erase', eventId));
  const { paused } = await readPauseStatus(relay);
  const wait = dryRun || paused ? 0 : options.wait;
  const first = requestKeys();
  const entries = await awaitOutcomes(relay, first, wait);
  // This searches again, because a batch that began before the tombstones were written may have stored something since.
  const unseenInDlq = await erasure.remove();
  // That search can find more identifiers and queue their suppressions, so wait for these too.
  for (const [key, entry] of await awaitOutcomes(relay, requestKeys().slice(first.length), wait))
    entries.set(key, entry);
  const { waiting, inFlight } = await depthOf(relay.queue);
  // SQS's counts can lag by a minute, so also ask the ledger whether any event is waiting for a retry. Events that were
  // queued before the suppressions have been tried at least once by now.
  const retry = await relay.table.get<Latest>(LAST_RETRY_KEY);
  const onQueue =
    waiting + inFlight > 0 ? count(waiting + inFlight, 'event') : (retry?.at ?? 0) > Date.now() && 'events';

  const requested = Array.from(people.requests.values(), ({ kind, value, eventId }) => {
    const { state = dryRun ? 'not sent' : 'queued' } = entries.get(entryKey('erase', eventId)) ?? {};
    return { kind, value, state, eventId: dryRun ? undefined : eventId };
  });
  const inState = (...states: string[]) => requested.filter(({ state }) => states.includes(state)).length;
  const stillOpen: [number, string, string][] = [
    [
      inState('queued', 'retrying'),
      'suppression',
      paused
        ? 'waiting, because delivery is paused; Customer.io is not told until "smp-relay resume"'
        : 'not yet accepted by Customer.io; follow with "smp-relay trace"',
    ],
    [inState('dead'), 'suppression', 'failed, and in the DLQ with the identifier; see "smp-relay dlq list"'],
    [unseenInDlq, 'DLQ message', 'not searched; run erase again'],
  ];
  const pending = stillOpen
    .filter(([amount]) => amount > 0)
    .map(([amount, noun, what]) => `${count(amount, noun)} ${what}`);
  if (onQueue) pending.push(`${onQueue} on the queue, of whoever; run erase again once "smp-relay status" shows none`);
  const removed = { archive: erasure.removed.archive.size, dlq: erasure.removed.dlq.size };
  const namesIds = identifiers.some(({ kind }) => kind !== 'email');
  const untied = namesIds ? [] : identifiers.filter((email) => !people.isLinked(email)).map(({ value }) => value);
  const [at, otherKeys] = [isoTime(Date.now()), erasure.otherKeys.list()];
  return { dryRun, at, tombstones: people.hashes.size, removed, requested, pending, untied, otherKeys };
}
