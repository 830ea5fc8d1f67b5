import type { Parsed } from '../../sources/parse.js';
import { throwFirst } from '../../store/queue/batches.js';
import { failureDetailsOf, type FailureDetails } from '../../store/queue/dead-letter.js';
import type { Envelope } from '../../store/queue/envelope.js';
import { openMessage } from '../../store/queue/open-message.js';
import { deleteAll, depthOf, receiveMessages, showAfter, type Incoming } from '../../store/queue/queue.js';
import { UserError } from '../../values/faults.js';
import { count } from '../../values/text.js';
import type { Connection } from '../connection.js';

export interface DeadLetter {
  message: Incoming;
  envelope: Envelope;
  parsed: Parsed;
  failure: FailureDetails;
}

/** Looks at some dead letters, and returns those that should be deleted. */
export type Visit = (letters: DeadLetter[]) => DeadLetter[] | Promise<DeadLetter[]>;

const PARALLEL_READERS = 8;
const MAX_NEW_DEATHS = 5000;
/** A reader stops after this many receives in a row that bring only messages which it has already seen. */
const MAX_STALE_RECEIVES = 10;

/**
 * Visits each message in the DLQ once. SQS can show a message only by hiding it, so those not deleted are made
 * visible again at the end, also after a failure or Ctrl-C. Only their receipts are kept meanwhile.
 *
 * Resolves to how many messages SQS counts but did not hand over.
 */
export async function scanDlq({ dlq, progress, warn, onInterrupt }: Connection, visit: Visit): Promise<number> {
  const { waiting, inFlight } = await depthOf(dlq);
  const depth = waiting + inFlight;
  // Hide messages for just long enough to finish the scan, since a killed command leaves them hidden for this long.
  const seen = new Set<string>();
  const hideSeconds = () => Math.ceil(20 + Math.max(depth, 4 * seen.size - 3 * depth) / 200);
  const started = Date.now();
  let diedSince = 0;
  const hidden = new Map<string, string>();
  let failure: Error | undefined;
  const interrupt = () =>
    (failure ??= new UserError('Interrupted. Nothing is lost; run the command again for the rest.'));
  // Without this bound, a stream of newly dead events would keep the scan going for ever. SQS's count cannot serve as
  // the bound, because it lags.
  const mayGoOn = () => !failure && diedSince < MAX_NEW_DEATHS;

  async function readUntilEmpty(advance: (amount: number) => void): Promise<void> {
    for (let stale = 0; mayGoOn() && stale < MAX_STALE_RECEIVES;) {
      const messages = await receiveMessages(dlq, hideSeconds());
      if (messages.length === 0) return;
      for (const { messageId, receipt } of messages) hidden.set(messageId, receipt);
      const fresh = messages.filter(({ messageId }) => !seen.has(messageId) && seen.add(messageId));
      diedSince += fresh.filter(({ sentAt }) => sentAt > started).length;
      stale = fresh.length > 0 ? 0 : stale + 1;
      const done = await visit(fresh.map(toDeadLetter));
      const deleted = done.map(({ message }) => message);
      throwFirst(await deleteAll(dlq, deleted));
      for (const { messageId } of deleted) hidden.delete(messageId);
      advance(fresh.length);
    }
  }

  const stopListening = onInterrupt(interrupt);
  await progress('Reading the DLQ', depth, async (advance) => {
    // An empty answer from SQS is not proof, so look again while its count says that there is more.
    for (let round = 0; round === 0 || (round < 3 && seen.size < waiting && mayGoOn()); round++) {
      await Promise.all(
        Array.from({ length: PARALLEL_READERS }, () =>
          readUntilEmpty(advance).catch((error: Error) => (failure ??= error)),
        ),
      );
    }
  });
  const receipts = Array.from(hidden.values(), (receipt) => ({ receipt, seconds: 0 }));
  const stuck = await showAfter(dlq, receipts);
  stopListening();

  if (stuck.size > 0) warn(`${count(stuck.size, 'message')} may stay hidden for up to ${hideSeconds()} s.`);
  if (failure) throw failure;
  const unseen = Math.max(Number(diedSince >= MAX_NEW_DEATHS), depth - seen.size);
  if (unseen > 0)
    warn(
      `SQS counts ${count(unseen, 'message')} more. Its count can lag by a minute, or another command is reading the DLQ.`,
    );
  return unseen;
}

function toDeadLetter(message: Incoming): DeadLetter {
  return { message, ...openMessage(message), failure: failureDetailsOf(message) };
}

const MAX_PEEKED = 500;

/** Visits what SQS shows without hiding it, so that a command reading meanwhile misses nothing. That may be a sample. */
export async function peekDlq({ dlq }: Connection, visit: (letters: DeadLetter[]) => unknown): Promise<void> {
  // SQS's counts lag, so messages that the previous peek received may still be counted as in flight.
  const { waiting, inFlight } = await depthOf(dlq);
  const wanted = Math.min(MAX_PEEKED, waiting + inFlight);
  const seen = new Set<string>();
  for (let stale = 0; seen.size < wanted && stale < MAX_STALE_RECEIVES;) {
    const messages = await receiveMessages(dlq, 0);
    const fresh = messages.filter(({ messageId }) => !seen.has(messageId) && seen.add(messageId));
    stale = fresh.length > 0 ? 0 : stale + (messages.length > 0 ? 1 : MAX_STALE_RECEIVES / 2);
    visit(fresh.map(toDeadLetter));
  }
}
