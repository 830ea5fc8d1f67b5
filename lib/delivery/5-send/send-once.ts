import { randomUUID } from 'node:crypto';
import type { Answer } from '../../customerio/answers.js';
import type { Message } from '../../customerio/messages.js';
import {
  BROADCAST_INTERVAL_SECONDS,
  recordSendResult,
  allowResend,
  sendStateOf,
  reserveBroadcastSlot,
  beginSend,
  type IdempotencyRecord,
  type IdempotencyRef,
} from '../../store/ledger/idempotency.js';
import type { Table } from '../../store/ledger/table.js';
import { awsUnavailable, COPY_IN_PROGRESS, retryAfter, type Dead, type Retrying } from '../outcome.js';
import type { Lane } from './pauses.js';
import type { Sender } from './sender.js';

export interface Messaging {
  sender: Sender;
  table: Table;
  leaseUntil: number;
  firstRetrySeconds: number;
}

const NOT_ITS_TURN: Retrying = {
  state: 'retrying',
  reason: 'broadcast-turn',
  detail: 'Customer.io takes one broadcast every 10 s',
  waitSeconds: BROADCAST_INTERVAL_SECONDS,
};

/** Sends a message unless `existing`, its claim, says that an attempt was made. Gives nothing once it has gone. */
export async function sendOnce(
  message: Message,
  key: string,
  existing: IdempotencyRecord | undefined,
  messaging: Messaging,
): Promise<Retrying | Dead | undefined> {
  if (existing) return outcomeOf(existing);
  const { sender, table, leaseUntil } = messaging;
  const lane = message.channel === 'broadcast' ? 'broadcasts' : 'messages';
  const blocked = sender.blocked(lane);
  if (blocked) return blocked;

  const claim = { key, owner: randomUUID() };
  try {
    if (lane === 'broadcasts' && !(await reserveBroadcastSlot(table))) return sender.halt(lane, NOT_ITS_TURN);
    if (!(await beginSend(table, { ...claim, channel: message.channel, claimedAt: Date.now(), leaseUntil })))
      return COPY_IN_PROGRESS;
  } catch (error) {
    const why = sender.halt(lane, awsUnavailable('claim a message', error));
    // The write may have landed all the same.
    await tidy(allowResend(table, claim));
    return why;
  }

  const answer = await sender.send(lane, { kind: 'message', message });
  if (!('state' in answer) && (answer.kind === 'accepted' || answer.kind === 'unclear')) {
    return close(claim, answer, { lane, channel: message.channel }, messaging);
  }
  await tidy(allowResend(table, claim));
  if ('state' in answer) return answer;
  if (answer.kind !== 'refused') return retryAfter(answer);
  return { state: 'dead', reason: 'refused', detail: `${message.channel}: ${answer.detail}`, quote: answer.quote };
}

async function close(
  claim: IdempotencyRef,
  answer: Answer,
  { lane, channel }: { lane: Lane; channel: string },
  { sender, table, firstRetrySeconds }: Messaging,
): Promise<Dead | undefined> {
  if (answer.kind === 'accepted') {
    await sender.pauses.afterConfirmed(lane);
    const id = answer.body.delivery_id ?? answer.body.id;
    const deliveryId = typeof id === 'string' || typeof id === 'number' ? String(id) : undefined;
    await tidy(recordSendResult(table, claim, { state: 'sent', deliveryId }));
    return undefined;
  }
  await sender.pauses.afterUnconfirmed(lane, firstRetrySeconds, retryAfter(answer));
  await tidy(recordSendResult(table, claim, { state: 'unconfirmed' }));
  return unconfirmed(claim, channel, answer.detail);
}

function outcomeOf(claim: IdempotencyRecord): Retrying | Dead | undefined {
  switch (sendStateOf(claim)) {
    case 'sent':
      return undefined;
    case 'sending':
      return COPY_IN_PROGRESS;
    case 'unconfirmed':
      return unconfirmed(claim, claim.channel, 'an earlier attempt got no clear answer');
  }
}

function unconfirmed({ key, owner }: IdempotencyRef, channel: string, why: string): Dead {
  return {
    state: 'dead',
    reason: 'send-unconfirmed',
    detail: `the ${channel} may or may not have gone: ${why}`,
    claims: [{ key, owner }],
  };
}

/** If a claim cannot be updated, its lease lapses and it reads as unconfirmed. That asks a person, and never sends twice. */
async function tidy(write: Promise<unknown>): Promise<void> {
  await write.catch(() => undefined);
}
