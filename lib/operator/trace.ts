import { setTimeout as sleep } from 'node:timers/promises';
import { withSenders, type Source } from '../sources/source.js';
import { sendersIn } from '../stack/outputs.js';
import { sendStateOf, type IdempotencyRecord } from '../store/ledger/idempotency.js';
import { entryKey, type Entry } from '../store/ledger/entries.js';
import { isoTime } from '../values/dates.js';
import type { Connection } from './connection.js';

export type Trace = { eventId: string } & (
  | { state: 'unknown'; mayMean: string[] }
  | (Pick<Entry, 'type' | 'state' | 'reason' | 'detail' | 'attempts' | 'duplicates' | 'replayFailure'> & {
      source: Source;
      /** The other sources that have an event with this id, if any. */
      alsoFrom?: Source[];
      receivedAt: string;
      updatedAt: string;
      messages: { channel: string; state: string; deliveryId?: string }[];
    })
);

/** An event that has only just been sent is not in the ledger yet, so an unknown id is looked for again for a moment. */
const PATIENCE_MS = 3000;

/** Each source has its own ids. Unless `only` names a source, this takes the first that has the id, and `browser` last. */
export async function traceEvent(
  { table, outputs }: Connection,
  eventId: string,
  patienceMs = PATIENCE_MS,
  only?: string,
): Promise<Trace> {
  const all = withSenders([...sendersIn(outputs).keys(), ...(only && only !== 'browser' ? [only] : [])]);
  const read = () => table.getAll<Entry>(all.map((source) => entryKey(source, eventId)));
  let entries = await read();
  for (const deadline = Date.now() + patienceMs; entries.size === 0 && Date.now() < deadline; entries = await read())
    await sleep(200);
  const sources = all.filter((name) => entries.has(entryKey(name, eventId)));
  const source = sources.find((name) => name === (only ?? name));
  const entry = source && entries.get(entryKey(source, eventId));
  if (!entry) {
    const mayMean = [
      'It is still on the queue, not yet tried, as when delivery is paused: see "smp-relay status".',
      'It never arrived, or was not answered with 200: see the sender\'s log and the saved query "refused webhooks".',
      'The consumer crashed on it until SQS moved it to the DLQ: see "smp-relay dlq list".',
      'Its sender has left the config: add --source with that name.',
      `It is older than the ledger's ${outputs.RetentionDays} days, went to another relay, or its id is mistyped.`,
    ];
    return { eventId, state: 'unknown', mayMean };
  }

  const sends = await table.getAll<IdempotencyRecord>(entry.claims ?? []);
  // A message may have been sent by an earlier run of this event, or for an earlier version of a sync's row.
  const messages = Array.from(sends.values(), (send) => ({
    channel: send.channel,
    state: send.state === 'sent' && send.runId !== entry.runId ? 'already-sent' : sendStateOf(send),
    deliveryId: send.deliveryId,
  }));
  const { type, state, reason, detail, attempts, duplicates = 0, replayFailure } = entry;
  const times = { receivedAt: isoTime(entry.receivedAt), updatedAt: isoTime(entry.updatedAt) };
  const alsoFrom = sources.length > 1 ? sources.filter((name) => name !== source) : undefined;
  return {
    eventId,
    source,
    alsoFrom,
    type,
    state,
    reason,
    detail,
    attempts,
    duplicates,
    ...times,
    messages,
    replayFailure,
  };
}
