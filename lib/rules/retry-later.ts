/** A config may import another copy of the package than the one that runs it, so `instanceof` would not do. */
const BRAND = Symbol.for('smp-relay.RetryLater');

/**
 * A rule throws this when something that it needs is down for now. The event then waits and is retried, as in an outage of
 * Customer.io. The message is logged, so keep personal data out of it.
 */
export class RetryLater extends Error {
  override name = 'RetryLater';

  constructor(message?: string, options?: { cause?: unknown }) {
    super(message, options);
    Object.defineProperty(this, BRAND, { value: true });
  }
}

export function isRetryLater(error: unknown): error is RetryLater {
  return error instanceof Error && BRAND in error;
}
