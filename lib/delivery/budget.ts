import { within, type Limit } from '../store/aws.js';

export const CONSUMER_TIMEOUT_SECONDS = 60;

/** How an invocation's time is shared out. The figures in the comments are for a timeout of 60 s. */
export interface Budget {
  /** The most that one event's rules may take: 5 s. */
  ruleMs: number;
  /** The most that one request to Customer.io may take: 12 s. */
  requestMs: number;
  /** No rule starts after this moment, 15 s in. */
  rulesUntil: number;
  /** No request starts after this moment, 33 s in, which leaves time to record what happened. */
  sendUntil: number;
  /** Customer.io accepts a request first and applies it later, with no way to ask when. The relay allows it 5 s. */
  applyMs: number;
  /** How long a batch waits for a lock that the other worker holds: 2.5 s. */
  lockWaitMs: number;
  /** How long a batch that arrives during a pause stays hidden, while Lambda stops polling: 30 s. */
  pausedWaitSeconds: number;
  /** When this batch's lock lapses if the worker dies, 60 s in. */
  lockUntil: number;
  /** By this moment, 75 s in, the invocation has surely stopped, even if another worker's clock runs fast. */
  leaseUntil: number;
  /** The time limit of an AWS call: 10 s, but ending early enough to hand the batch back to the queue. */
  limit: Limit;
  /** The time limit of the calls that hand the batch back. */
  lastLimit: Limit;
}

export function createBudget(remainingMs: number): Budget {
  const start = Date.now();
  const share = (fraction: number) => Math.floor(remainingMs * fraction);
  const endingAt = (end: number) => within(() => Math.min(share(1 / 6), start + end - Date.now()));
  return {
    ruleMs: share(1 / 12),
    requestMs: share(0.2),
    rulesUntil: start + share(0.25),
    sendUntil: start + share(0.55),
    applyMs: Math.ceil(share(1 / 12) / 100) * 100,
    lockWaitMs: share(1 / 24),
    pausedWaitSeconds: Math.ceil(share(0.5) / 1000),
    lockUntil: start + remainingMs,
    leaseUntil: start + share(1.25),
    limit: endingAt(share(0.875)),
    lastLimit: endingAt(share(0.958)),
  };
}
