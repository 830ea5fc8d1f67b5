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
import type { Lane } from './cooldowns.js';
import type { Sender } from './sender.js';

export interface Messaging {
  sender: Sender;
  table: Table;
  leaseUntil: number;
  firstRetrySeconds: number;
}

const BROADCAST_TOO_SOON: Retrying = {
  state: 'retrying',
  reason: 'broadcast-turn',
  detail: 'Customer.io takes one broadcast every 10 s',
  waitSeconds: BROADCAST_INTERVAL_SECONDS,
};

/** Sends a message, unless it has an `existing` idempotency record. Gives nothing if the message has gone, now or earlier. */
export async function sendOnce(
  message: Message,
  { key, runId }: Pick<IdempotencyRecord, 'key' | 'runId'>,
  existing: IdempotencyRecord | undefined,
  messaging: Messaging,
): Promise<Retrying | Dead | undefined> {
  if (existing) return outcomeOf(existing);
  const { sender, table, leaseUntil } = messaging;
  const lane = message.channel === 'broadcast' ? 'broadcasts' : 'messages';
  const blocked = sender.blocked(lane);
  if (blocked) return blocked;

  const record = { key, owner: randomUUID() };
  try {
    if (lane === 'broadcasts' && !(await reserveBroadcastSlot(table))) return sender.halt(lane, BROADCAST_TOO_SOON);
    if (!(await beginSend(table, { ...record, runId, channel: message.channel, claimedAt: Date.now(), leaseUntil })))
      return COPY_IN_PROGRESS;
  } catch (error) {
    const why = sender.halt(lane, awsUnavailable('claim a message', error));
    // The record may have been stored despite the error, and would then block the retry.
    await ignoreFailure(allowResend(table, record));
    return why;
  }

  const answer = await sender.send(lane, { kind: 'message', message });
  if (!('state' in answer) && (answer.kind === 'accepted' || answer.kind === 'unclear')) {
    return recordAnswer(record, answer, { lane, channel: message.channel }, messaging);
  }
  await ignoreFailure(allowResend(table, record));
  if ('state' in answer) return answer;
  if (answer.kind !== 'refused') return retryAfter(answer);
  return { state: 'dead', reason: 'refused', detail: `${message.channel}: ${answer.detail}`, quote: answer.quote };
}

async function recordAnswer(
  record: IdempotencyRef,
  answer: Answer,
  { lane, channel }: { lane: Lane; channel: string },
  { sender, table, firstRetrySeconds }: Messaging,
): Promise<Dead | undefined> {
  if (answer.kind === 'accepted') {
    await sender.cooldowns.afterConfirmed(lane);
    const id = answer.body.delivery_id ?? answer.body.id;
    const deliveryId = typeof id === 'string' || typeof id === 'number' ? String(id) : undefined;
    await ignoreFailure(recordSendResult(table, record, { state: 'sent', deliveryId }));
    return undefined;
  }
  await sender.cooldowns.afterUnconfirmed(lane, firstRetrySeconds, retryAfter(answer));
  await ignoreFailure(recordSendResult(table, record, { state: 'unconfirmed' }));
  return unconfirmed(record, channel, answer.detail);
}

function outcomeOf(record: IdempotencyRecord): Retrying | Dead | undefined {
  switch (sendStateOf(record)) {
    case 'sent':
      return undefined;
    case 'sending':
      return COPY_IN_PROGRESS;
    case 'unconfirmed':
      return unconfirmed(record, record.channel, 'an earlier attempt got no clear answer');
  }
}

function unconfirmed({ key, owner }: IdempotencyRef, channel: string, why: string): Dead {
  return {
    state: 'dead',
    reason: 'send-unconfirmed',
    detail: `the ${channel} may or may not have gone: ${why}`,
    unconfirmed: [{ key, owner }],
  };
}

/** A record that could not be updated reads as unconfirmed once its lease ends. A person then decides, so nothing goes twice. */
async function ignoreFailure(write: Promise<unknown>): Promise<void> {
  await write.catch(() => undefined);
}
