import type { Answer } from '../customerio/answers.js';
import type { Operation } from '../customerio/operations.js';
import type { NotForwarded } from '../sources/tracking/not-forwarded.js';
import { errorName } from '../store/aws.js';
import type { IdempotencyRef } from '../store/ledger/idempotency.js';
import type { DeadReason } from '../store/queue/dead-letter.js';
import type { EventFault } from '../values/faults.js';
import type { Redactor } from '../values/redact.js';

export type IgnoreReason =
  | 'no-rule'
  | 'no-action'
  | 'webhook-test'
  | 'smp-delivery-failed'
  | 'suppressed'
  | 'superseded'
  | 'held-back'
  | NotForwarded;

export type RetryReason =
  | 'customerio-unavailable'
  | 'rate-limited'
  | 'credentials'
  | 'forbidden'
  | 'wrong-region'
  | 'aws-unavailable'
  | 'out-of-time'
  | 'broadcast-turn'
  | 'copy-in-progress'
  | 'waiting-for-order'
  | 'newer-event-failed'
  | 'isolating'
  | 'paused'
  | 'rule-retry'
  | 'secret-not-set';

/** `detail` is logged, so it holds nothing of the payload. */
export interface Retrying {
  state: 'retrying';
  reason: RetryReason;
  detail: string;
  /** The least time to wait. */
  waitSeconds?: number;
}

export interface Dead {
  state: 'dead';
  reason: DeadReason;
  detail: string;
  /** What a rule or Customer.io said. It may quote the payload, so it goes only to the DLQ. */
  quote?: string;
  /** The idempotency records of the messages that may or may not have gone. */
  unconfirmed?: IdempotencyRef[];
}

export type Outcome =
  | { state: 'delivered' | 'duplicate'; reason?: undefined; detail?: undefined }
  | { state: 'ignored'; reason: IgnoreReason; detail?: undefined }
  | (Omit<Dead, 'state'> & { state: 'ignored' })
  | Retrying
  | Dead;

/** The operations that Customer.io did not accept, each with what that means for its event. */
export type Failures = Map<Operation, Retrying | Dead>;

/** After a timeout or a 5xx, Customer.io may have accepted the operation all the same. */
export function mayBeAccepted(failure: Retrying | Dead | undefined): boolean {
  return !failure || failure.reason === 'customerio-unavailable';
}

export const OUT_OF_TIME: Retrying = {
  state: 'retrying',
  reason: 'out-of-time',
  detail: 'the consumer ran out of time before its turn',
};

export const COPY_IN_PROGRESS: Retrying = {
  state: 'retrying',
  reason: 'copy-in-progress',
  detail: 'a copy of this event is being delivered',
};

/** For an event that can go on at `until`, once Customer.io has applied what was sent before it. */
export function waitingForOrder(until: number): Retrying {
  return {
    state: 'retrying',
    reason: 'waiting-for-order',
    detail: 'Customer.io must first apply an earlier change to the same person, object, relationship or device',
    waitSeconds: Math.max(1, Math.ceil((until - Date.now()) / 1000)),
  };
}

export function killedBy({ reason, message, quote }: EventFault, line?: string): Dead {
  return { state: 'dead', reason, detail: line ? `${message} at ${line}` : message, quote };
}

export function awsUnavailable(what: string, error: unknown): Retrying {
  return { state: 'retrying', reason: 'aws-unavailable', detail: `could not ${what}: ${errorName(error)}` };
}

const RETRY_REASONS: Partial<Record<Answer['kind'], RetryReason>> = {
  unauthorized: 'credentials',
  forbidden: 'forbidden',
  redirected: 'wrong-region',
  'rate-limited': 'rate-limited',
};

export function retryAfter({ kind, detail, waitSeconds }: Answer): Retrying {
  return { state: 'retrying', reason: RETRY_REASONS[kind] ?? 'customerio-unavailable', detail, waitSeconds };
}

/** Whether an event waits because its rules could not finish, so that it has no actions yet. */
export function waitsForRule(outcome: Outcome | undefined): boolean {
  return outcome?.reason === 'rule-retry' || outcome?.reason === 'secret-not-set';
}

/** Takes secrets' values out of the text of an outcome, which a rule's error or Customer.io's answer may have quoted. */
export function redactOutcome(outcome: Outcome | undefined, redact: Redactor): Outcome | undefined {
  if (outcome?.detail === undefined) return outcome;
  const quote = 'quote' in outcome && outcome.quote ? { quote: redact.text(outcome.quote) } : {};
  return { ...outcome, detail: redact.text(outcome.detail), ...quote };
}

/** An outcome's detail together with its quote. Use it only where the payload may be shown too. */
export function fullDetail<Detail extends string | undefined>({
  reason,
  detail,
  quote,
}: {
  reason?: string;
  detail?: Detail;
  quote?: string;
}): Detail | string {
  // For a schema failure, the quote already contains the detail, with the schema's message beside each path.
  return quote ? (reason === 'schema' ? quote : `${detail}: ${quote}`) : (detail as Detail);
}
