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
  /** The idempotency records of the messages that may or may not have gone. */
  claims: IdempotencyRef[];
  /** Keyed hashes of the people the event concerns, for erasure. */
  people: string[];
}

// A message and its attributes must fit in 1 MiB together, even with the largest body.
const MAX_DETAIL_LENGTH = 2000;
const MAX_PEOPLE = 2000;
const MAX_UNCONFIRMED = 100;

/** `replayRun` names the `dlq replay` that last sent the message back, so that the same run does not replay it twice. */
export function toDeadLetter(
  { body, attributes }: Incoming,
  { reason, detail, claims, people }: FailureDetails,
): Outgoing {
  const stored = {
    version: 1,
    detail: shorten(detail, MAX_DETAIL_LENGTH),
    claims: claims.slice(0, MAX_UNCONFIRMED),
    people: people.slice(0, MAX_PEOPLE),
  };
  return { body, attributes: { reason, verdict: asciiJson(stored), replayRun: attributes.replayRun } };
}

export function failureDetailsOf({ attributes }: Incoming): FailureDetails {
  const stored = tryJson(attributes.verdict ?? '');
  if (isRecord(stored) && attributes.reason) {
    const { detail, claims, people } = stored as unknown as FailureDetails;
    return { reason: attributes.reason as DeadReason, detail, claims, people };
  }
  const detail = 'SQS moved it here after its last receive: the consumer kept crashing, or could not reach AWS';
  return { reason: 'redrive', detail, claims: [], people: [] };
}
