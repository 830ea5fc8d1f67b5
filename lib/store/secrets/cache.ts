/** Bounds how long a revoked secret keeps working. */
const MAX_AGE_MS = 60_000;
/** Bounds the reads that a stream of forged requests can cause. */
const REREAD_EVERY_MS = 2000;
/**
 * A refresh slower than this counts as an outage, so that the receiver still has time to answer with the cached value.
 */
const REFRESH_WAIT_MS = 2400;
/** How soon a refresh is tried again in an outage. */
const OUTAGE_RETRY_MS = 10_000;

/**
 * Caches one secret's text between invocations. Each caller passes the function that reads it, with its own time limit.
 */
export class SecretCache {
  private known?: { text: string; at: number };
  private lastReread?: { text: Promise<string>; at: number };

  constructor(private readonly now: () => number = Date.now) {}

  /** An outage of Secrets Manager leaves the last value in use. */
  async get(read: () => Promise<string>): Promise<string> {
    const { known } = this;
    if (!known) return this.load(read);
    if (this.now() - known.at < MAX_AGE_MS) return known.text;
    known.at = this.now() - MAX_AGE_MS + OUTAGE_RETRY_MS;
    const stale = new Promise<string>((resolve) => setTimeout(resolve, REFRESH_WAIT_MS, known.text).unref());
    return Promise.race([this.load(read).catch(() => known.text), stale]);
  }

  /**
   * Reads the secret again because the cached value was rejected. Calls close together share one read and its result.
   */
  reread(read: () => Promise<string>): Promise<string> {
    if (!this.lastReread || this.now() - this.lastReread.at >= REREAD_EVERY_MS) {
      this.lastReread = { text: this.load(read), at: this.now() };
    }
    return this.lastReread.text;
  }

  private async load(read: () => Promise<string>): Promise<string> {
    const text = await read();
    this.known = { text, at: this.now() };
    return text;
  }
}
