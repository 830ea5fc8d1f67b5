import { randomUUID } from 'node:crypto';
import { toJob } from '../../delivery/job.js';
import { recordDropped } from '../../store/ledger/dropped.js';
import { allowResend } from '../../store/ledger/idempotency.js';
import { throwFirst } from '../../store/queue/batches.js';
import { sendAll } from '../../store/queue/queue.js';
import { UserError } from '../../values/faults.js';
import type { Connection } from '../connection.js';
import { notFoundWarning } from '../filters.js';
import { isTooOld } from '../too-old.js';
import { eventKeyOf, isSelected, requireOneSource, type DeadFilters } from './find.js';
import { scanDlq, type DeadLetter } from './scan.js';

export interface DlqChange extends DeadFilters {
  dryRun?: boolean;
  /** The `messageIds` that a dry run gave. Only these are changed, so the user gets exactly what they confirmed. */
  only?: ReadonlySet<string>;
}

export interface Changed {
  events: number;
  messageIds: Set<string>;
}

/** Deletes the dead letters that pass the filters and `picks`, after `beforeDelete` has succeeded for them. */
async function applyChange(
  relay: Connection,
  options: DlqChange,
  beforeDelete: (letters: DeadLetter[]) => Promise<void>,
  picks: (letter: DeadLetter) => boolean = () => true,
): Promise<Changed> {
  const [events, messageIds, foundIds] = [new Set<string>(), new Set<string>(), new Set<string>()];
  await scanDlq(relay, async (letters) => {
    const selected = letters.filter((letter) => isSelected(options, letter));
    if (options.id) for (const { parsed } of selected) foundIds.add(parsed.id);
    const picked = selected.filter((letter) => (options.only?.has(letter.message.messageId) ?? true) && picks(letter));
    for (const letter of picked) events.add(eventKeyOf(letter));
    if (!options.dryRun) return beforeDelete(picked).then(() => picked);
    for (const { message } of picked) messageIds.add(message.messageId);
    return [];
  });
  const notFound = notFoundWarning(options, foundIds, 'the DLQ');
  if (notFound && foundIds.size === 0) throw new UserError(`${notFound} See "smp-relay dlq list".`);
  if (notFound) relay.warn(notFound);
  return { events: events.size, messageIds };
}

export async function dropDead(relay: Connection, options: DlqChange): Promise<Changed> {
  if (!options.only) await requireOneSource(relay, options);
  return applyChange(relay, options, (letters) =>
    recordDropped(
      relay.table,
      letters.map((letter) => toJob(letter.message, 1, letter).time),
    ),
  );
}

/**
 * Puts dead events back on the queue. `unconfirmed` counts the events whose message may already have been sent. Those
 * stay in the DLQ unless `resendUnconfirmed` is set.
 */
export async function replayDead(
  relay: Connection,
  options: DlqChange & { resendUnconfirmed?: boolean },
): Promise<Changed & { unconfirmed: number; tooOld: number }> {
  if (options.resendUnconfirmed && !options.only) await requireOneSource(relay, options);
  const replayRun = randomUUID();
  const [unconfirmed, tooOld] = [new Set<string>(), new Set<string>()];
  function picks(letter: DeadLetter): boolean {
    // This run already replayed this event, and it has died again.
    if (letter.message.attributes.replayRun === replayRun) return false;
    if (letter.failure.reason === 'send-unconfirmed') {
      unconfirmed.add(eventKeyOf(letter));
      if (!options.resendUnconfirmed) return false;
    }
    if (isTooOld(Number(letter.parsed.event?.createdAt))) tooOld.add(eventKeyOf(letter));
    return true;
  }
  async function requeue(letters: DeadLetter[]): Promise<void> {
    // Allow the resend in the ledger and not in the queue message, where a duplicate of the message would allow it
    // twice.
    await Promise.all(letters.flatMap(({ failure }) => failure.claims.map((send) => allowResend(relay.table, send))));
    const messages = letters.map(({ message }) => ({
      body: message.body,
      origin: 'replay',
      attributes: { replayRun },
    }));
    throwFirst(await sendAll(relay.queue, messages));
  }
  const replayed = await applyChange(relay, options, requeue, picks);
  return { ...replayed, unconfirmed: unconfirmed.size, tooOld: tooOld.size };
}
