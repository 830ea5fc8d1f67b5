// Customer.io has no idempotency key for messages, so each is claimed in the ledger before it is sent.
import { LIMITS } from '../../customerio/limits.js';
import type { Item, Table } from './table.js';

/** One attempt's hold on a message. A later attempt has another owner. */
export interface IdempotencyRef {
  key: string;
  owner: string;
}

/** Never expires. Times are in milliseconds. */
export interface IdempotencyRecord extends Item, IdempotencyRef {
  state: 'claimed' | 'sent' | 'unconfirmed';
  channel: string;
  claimedAt: number;
  /** Past this, the owner has surely stopped running. */
  leaseUntil: number;
  deliveryId?: string;
}

export function sendStateOf({ state, leaseUntil }: IdempotencyRecord): 'sending' | 'sent' | 'unconfirmed' {
  if (state !== 'claimed') return state;
  return leaseUntil > Date.now() ? 'sending' : 'unconfirmed';
}

const OWNED = '#owner = :me';

/** Resolves to false if someone else holds the claim. */
export function beginSend(table: Table, { key, ...claim }: Omit<IdempotencyRecord, 'state'>): Promise<boolean> {
  // The SDK may repeat a write whose answer it missed, and then meets its own claim.
  const onlyIf = `attribute_not_exists(#key) OR (${OWNED} AND #state = :state)`;
  return table.update(key, { set: { ...claim, state: 'claimed' }, onlyIf, values: { me: claim.owner } });
}

export async function recordSendResult(
  table: Table,
  { key, owner }: IdempotencyRef,
  set: Pick<IdempotencyRecord, 'state' | 'deliveryId'>,
): Promise<void> {
  await table.update(key, { set, onlyIf: OWNED, values: { me: owner } });
}

/** Lets the message be sent again. A claim that is sent, or that has passed to another owner, stays. */
export function allowResend(table: Table, { key, owner }: IdempotencyRef): Promise<boolean> {
  return table.delete(key, `${OWNED} AND #state <> :sent`, { me: owner, sent: 'sent' });
}

/** The extra second covers the time between taking a turn and the request's arrival. */
export const BROADCAST_INTERVAL_SECONDS = LIMITS.secondsBetweenBroadcasts + 1;

/** Resolves to false if any worker has had a turn too recently. */
export function reserveBroadcastSlot(table: Table): Promise<boolean> {
  const at = Date.now();
  const values = { earlier: at - BROADCAST_INTERVAL_SECONDS * 1000 };
  return table.update('turn#broadcast', { set: { at }, onlyIf: 'attribute_not_exists(#at) OR #at < :earlier', values });
}
