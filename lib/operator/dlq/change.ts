import { randomUUID } from 'node:crypto';
import { allowResend } from '../../store/ledger/idempotency.js';
import { throwFirst } from '../../store/queue/batches.js';
import { sendAll } from '../../store/queue/queue.js';
import { UserError } from '../../values/faults.js';
import type { Connection } from '../connection.js';
import { isTooOld } from '../too-old.js';
import { eventKeyOf, isSelected, type DeadFilters } from './find.js';
import { scanDlq, type Letter } from './scan.js';

export interface DlqChange extends DeadFilters {
  dryRun?: boolean;
  /** The `messageIds` of a dry run, so that whoever approved it gets only what they saw. */
  only?: ReadonlySet<string>;
}

export interface Changed {
  events: number;
  messageIds: Set<string>;
}

/** Deletes the selected letters that `picks` takes, once `first` has succeeded for them. */
async function applyChange(
  relay: Connection,
  options: DlqChange,
  picks: (letter: Letter) => boolean = () => true,
  first?: (letters: Letter[]) => Promise<void>,
): Promise<Changed> {
  const [events, messageIds] = [new Set<string>(), new Set<string>()];
  await scanDlq(relay, async (letters) => {
    const picked = letters.filter(
      (letter) => (options.only?.has(letter.message.messageId) ?? true) && isSelected(options, letter) && picks(letter),
    );
    for (const letter of picked) events.add(eventKeyOf(letter));
    if (!options.dryRun) return first?.(picked).then(() => picked) ?? picked;
    for (const { message } of picked) messageIds.add(message.messageId);
    return [];
  });
  return { events: events.size, messageIds };
}

function requireFound(found: number, { id }: DlqChange): void {
  if (found === 0 && id) throw new UserError(`No event in the DLQ matches ${id.join(', ')}; see "smp-relay dlq list".`);
}

export async function dropDead(relay: Connection, options: DlqChange): Promise<Changed> {
  const dropped = await applyChange(relay, options);
  requireFound(dropped.events, options);
  return dropped;
}

/** `unconfirmed` counts the events whose message may already have gone, which stay unless `resendUnconfirmed`. */
export async function replayDead(
  relay: Connection,
  options: DlqChange & { resendUnconfirmed?: boolean },
): Promise<Changed & { unconfirmed: number; tooOld: number }> {
  const replayRun = randomUUID();
  const [unconfirmed, tooOld] = [new Set<string>(), new Set<string>()];
  function picks(letter: Letter): boolean {
    // One that this run sent back has died again already.
    if (letter.message.attributes.replayRun === replayRun) return false;
    if (letter.failure.reason === 'send-unconfirmed') {
      unconfirmed.add(eventKeyOf(letter));
      if (!options.resendUnconfirmed) return false;
    }
    if (isTooOld(Number(letter.parsed.event?.createdAt))) tooOld.add(eventKeyOf(letter));
    return true;
  }
  const replayed = await applyChange(relay, options, picks, async (letters) => {
    // The permission to send again is given here, in the ledger, so that no copy of the message can carry it.
    await Promise.all(letters.flatMap(({ failure }) => failure.claims.map((claim) => allowResend(relay.table, claim))));
    const messages = letters.map(({ message }) => ({
      body: message.body,
      origin: 'replay',
      attributes: { replayRun },
    }));
    throwFirst(await sendAll(relay.queue, messages));
  });
  requireFound(replayed.events + unconfirmed.size, options);
  return { ...replayed, unconfirmed: unconfirmed.size, tooOld: tooOld.size };
}
