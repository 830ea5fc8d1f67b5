import type { FaultReason } from '../../values/faults.js';
import { asciiJson, isRecord, tryJson } from '../../values/json.js';
import { shorten } from '../../values/text.js';
import type { IdempotencyRef } from '../ledger/idempotency.js';
import type { Incoming, Outgoing } from './queue.js';

export type DeadReason = FaultReason | 'refused' | 'expired' | 'send-unconfirmed';

/** Why a message is in the DLQ. It travels in message attributes, so that the body stays as the queue had it. */
export interface FailureDetails {
  /** `redrive` marks a message that SQS moved by itself. */
  reason: DeadReason | 'redrive';
  detail: string;
  /** The claims of the messages that may or may not have gone. */
  claims: IdempotencyRef[];
  /** Keyed hashes of the people the event concerns, for erasure. */
  people: string[];
}

// These keep the attributes within the room that the largest body leaves.
const MAX_DETAIL_LENGTH = 2000;
const MAX_PEOPLE = 2000;
const MAX_CLAIMS = 100;

/** `replayRun` names the `dlq replay` that last sent the message back, which then knows it if it returns. */
export function toDeadLetter(
  { body, attributes }: Incoming,
  { reason, detail, claims, people }: FailureDetails,
): Outgoing {
  const verdict = {
    version: 1,
    detail: shorten(detail, MAX_DETAIL_LENGTH),
    claims: claims.slice(0, MAX_CLAIMS),
    people: people.slice(0, MAX_PEOPLE),
  };
  return { body, attributes: { reason, verdict: asciiJson(verdict), replayRun: attributes.replayRun } };
}

export function failureDetailsOf({ attributes }: Incoming): FailureDetails {
  const verdict = tryJson(attributes.verdict ?? '');
  if (isRecord(verdict) && attributes.reason) {
    const { detail, claims, people } = verdict as unknown as FailureDetails;
    return { reason: attributes.reason as DeadReason, detail, claims, people };
  }
  const detail = 'SQS moved it here after its last receive: the consumer kept crashing, or could not reach AWS';
  return { reason: 'redrive', detail, claims: [], people: [] };
}
