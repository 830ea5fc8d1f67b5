// API Gateway's throttle counts requests, but one request can hold many calls, and each call costs money and time.
import type { Received } from '../sources/source.js';
import { costOf } from '../sources/tracking/limits.js';

/** A phone that has been offline may send this many small calls at once. */
const BACKLOG_CALLS = 2500;
/** The most that `costOf` gives for a small call. A costlier call counts as several. */
const COST_PER_CALL = 4000;
/** The collector has a process for every four requests a second, so a flood gets at most 100 calls for each request. */
const MAX_CALLS_PER_SECOND = 400;

/** A token bucket for the browsers' calls that one collector process takes. */
export class BrowserRate {
  private readonly perSecond: number;
  private readonly capacity: number;
  private tokens: number;
  private refilledAt = 0;

  /** One process alone can take all the single, small calls that a throttle of up to 400 a second lets through. */
  constructor(requestsPerSecond: number) {
    this.perSecond = Math.min(requestsPerSecond, MAX_CALLS_PER_SECOND);
    // The extra second's worth lets a backlog in beside ordinary traffic.
    this.tokens = this.capacity = BACKLOG_CALLS + this.perSecond;
  }

  /** Whether there is room now for this many small calls. It takes nothing from the bucket. */
  hasRoomFor(calls: number, now: number = Date.now()): boolean {
    const earned = (Math.max(0, now - this.refilledAt) / 1000) * this.perSecond;
    [this.tokens, this.refilledAt] = [Math.min(this.capacity, this.tokens + earned), now];
    // A request that costs more than a backlog could otherwise never get in. It leaves the bucket in debt.
    return this.tokens >= Math.min(calls, BACKLOG_CALLS);
  }

  /** Whether a request's calls may be queued now. It is all of them or none, since an SDK retries a whole request. */
  admits(calls: readonly Pick<Received, 'body'>[], now: number = Date.now()): boolean {
    const cost = calls.reduce((sum, { body }) => sum + Math.ceil(costOf(body) / COST_PER_CALL), 0);
    if (!this.hasRoomFor(cost, now)) return false;
    this.tokens -= cost;
    return true;
  }
}
