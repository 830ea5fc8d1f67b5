// Customer.io has no idempotency key for messages, so the relay writes an idempotency record before it sends one.
import { LIMITS } from '../../customerio/limits.js';
import type { Item, Table } from './table.js';

/** Names a record and the attempt that wrote it. Each attempt has a new random `owner`. */
export interface IdempotencyRef {
  key: string;
  owner: string;
}

/** It never expires. The state `claimed` means that the request is about to be made. Times are in milliseconds. */
export interface IdempotencyRecord extends Item, IdempotencyRef {
  state: 'claimed' | 'sent' | 'unconfirmed';
  channel: string;
  claimedAt: number;
  /** The run that sent the message, as in its archive record. Releases up to aca4ef7 did not write it. */
  runId?: string;
  /** After this moment the attempt has surely stopped running, so a record that is still `claimed` is unconfirmed. */
  leaseUntil: number;
  deliveryId?: string;
}

/** Stands where a record would, and points to the key under which the same message's record is kept. */
export interface IdempotencyAlias extends Item {
  sameAs: string;
}

/** Resolves to false if the key already holds something else. */
export function writeAlias(table: Table, { key, sameAs }: IdempotencyAlias): Promise<boolean> {
  return table.update(key, { set: { sameAs }, onlyIf: 'attribute_not_exists(#key) OR #sameAs = :sameAs' });
}

export function sendStateOf({ state, leaseUntil }: IdempotencyRecord): 'sending' | 'sent' | 'unconfirmed' {
  if (state !== 'claimed') return state;
  return leaseUntil > Date.now() ? 'sending' : 'unconfirmed';
}

const OWNED = '#owner = :me';

/** Writes the record. Resolves to false if another attempt has written it first. */
export function beginSend(table: Table, { key, ...record }: Omit<IdempotencyRecord, 'state'>): Promise<boolean> {
  // The SDK may repeat a write whose answer it missed, and then finds its own record.
  const onlyIf = `attribute_not_exists(#key) OR (${OWNED} AND #state = :state)`;
  return table.update(key, { set: { ...record, state: 'claimed' }, onlyIf, values: { me: record.owner } });
}

export async function recordSendResult(
  table: Table,
  { key, owner }: IdempotencyRef,
  set: Pick<IdempotencyRecord, 'state' | 'deliveryId'>,
): Promise<void> {
  await table.update(key, { set, onlyIf: OWNED, values: { me: owner } });
}

/** Deletes the record, so that the message can go again. A record stays if it is `sent`, or if another attempt now owns it. */
export function allowResend(table: Table, { key, owner }: IdempotencyRef): Promise<boolean> {
  return table.delete(key, `${OWNED} AND #state <> :sent`, { me: owner, sent: 'sent' });
}

/** The extra second covers the time between reserving the slot and the request's arrival. */
export const BROADCAST_INTERVAL_SECONDS = LIMITS.secondsBetweenBroadcasts + 1;

/** Resolves to false if any worker has sent a broadcast too recently. */
export function reserveBroadcastSlot(table: Table): Promise<boolean> {
  const at = Date.now();
  const values = { earlier: at - BROADCAST_INTERVAL_SECONDS * 1000 };
  return table.update('turn#broadcast', { set: { at }, onlyIf: 'attribute_not_exists(#at) OR #at < :earlier', values });
}
