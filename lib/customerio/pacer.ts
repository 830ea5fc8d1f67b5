/** How many consumers run at once: the least that an SQS event source allows. Each gets an equal share of the cap. */
export const WORKERS = 2;

/** The part of its share that a worker uses. The rest absorbs jitter. */
const HEADROOM = 0.95;
/**
 * Timers fire a little late. A request that starts up to this late does not delay the next one. After a longer gap the
 * schedule starts afresh, so idle time never builds up into a burst.
 */
const TIMER_SLACK_MS = 5;
const WINDOW_MS = 1000;
/** The most of the gap between two requests that is left for the next invocation to wait out. See `begin`. */
const MAX_LEAD_MS = 100;

export interface Clock {
  now(): number;
  sleep(ms: number): Promise<void>;
}

const realClock: Clock = {
  now: () => performance.now(),
  sleep: (ms) => new Promise((resolve) => setTimeout(resolve, Math.ceil(ms))),
};

interface Slot {
  startedAt: number;
  endedAt: number;
}

/** Spaces the starts of one worker's requests, which may overlap. */
export class Pacer {
  /**
   * This worker's requests a second. It is rounded down, or two workers with 1.5 each could both fit 2 into one second.
   */
  readonly share: number;
  private readonly intervalMs: number;
  private readonly leadMs: number;
  private nextAt = -Infinity;
  private slots: Slot[] = [];
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    requestsPerSecond: number,
    private readonly clock: Clock = realClock,
  ) {
    this.share = Math.floor(requestsPerSecond / WORKERS);
    this.intervalMs = WINDOW_MS / (this.share * HEADROOM);
    this.leadMs = Math.min(MAX_LEAD_MS, this.intervalMs);
  }

  /**
   * Starts an invocation. The next one may run in another process, so the gap between one invocation's last request and
   * the next one's first is kept by agreement: `finish` waits out all of it but the lead, and the next invocation waits
   * out the lead. That invocation is reading the ledger meanwhile, so the reading costs no time.
   */
  begin(): void {
    this.nextAt = Math.max(this.nextAt, this.clock.now() + this.leadMs);
  }

  /**
   * Starts `request` when the rate allows. If `instead` returns a result during the wait, that is returned and the
   * request is never made.
   */
  async run<Result>(
    request: () => Promise<Result>,
    instead: () => Result | undefined = () => undefined,
  ): Promise<Result> {
    const waiting = this.queue.then(() => this.waitForSlot(instead));
    this.queue = waiting;
    const taken = await waiting;
    if ('result' in taken) return taken.result;
    try {
      return await request();
    } finally {
      taken.endedAt = this.clock.now();
    }
  }

  /** Ends an invocation. See `begin`. */
  async finish(): Promise<void> {
    const end = this.nextAt - this.leadMs;
    while (this.clock.now() < end) await this.clock.sleep(end - this.clock.now());
  }

  private async waitForSlot<Result>(instead: () => Result | undefined): Promise<Slot | { result: Result }> {
    for (;;) {
      const result = instead();
      if (result !== undefined) return { result };
      const now = this.clock.now();
      if (now < this.nextAt) await this.clock.sleep(this.nextAt - now);
      else if (this.recentArrivals(now) >= this.share) await this.clock.sleep(TIMER_SLACK_MS);
      else {
        const slot = { startedAt: now, endedAt: Infinity };
        this.slots.push(slot);
        this.nextAt = Math.max(this.nextAt, now - TIMER_SLACK_MS) + this.intervalMs;
        return slot;
      }
    }
  }

  /**
   * Evenly started requests still arrive in a bunch when some are held up on the way, as by a new connection. So a
   * request that took longer than the fastest is counted as having arrived that much later.
   */
  private recentArrivals(now: number): number {
    this.slots = this.slots.filter(({ endedAt }) => endedAt > now - WINDOW_MS);
    const fastest = Math.min(WINDOW_MS, ...this.slots.map(({ startedAt, endedAt }) => endedAt - startedAt));
    return this.slots.filter(({ endedAt }) => endedAt - fastest > now - WINDOW_MS).length;
  }
}
