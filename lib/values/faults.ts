export type FaultReason =
  'not-an-event' | 'schema' | 'rule-failed' | 'rule-timeout' | 'invalid-action' | 'over-limit' | 'not-allowed';

/**
 * Something wrong with one event, which no retry would cure.
 *
 * `message` goes to the logs and the ledger, so it never holds a value from the payload. `quote` is an error text
 * from other code, such as a schema or a rule. It may hold payload values, so it is stored only where the payload is.
 */
export class EventFault extends Error {
  constructor(
    readonly reason: FaultReason,
    message: string,
    readonly quote?: string,
    cause?: unknown,
  ) {
    super(message, { cause });
  }
}

/** A failure whose message already names the cause and the way out. */
export class UserError extends Error {}

/** A key that is safe to log, or "…". A key can be personal data too, as in a map whose keys are email addresses. */
export function safeName(name: unknown): string {
  return typeof name === 'number' || (typeof name === 'string' && /^[A-Za-z_][\w-]{0,63}$/.test(name))
    ? String(name)
    : '…';
}

export function messageOf(error: unknown): string {
  if (error instanceof Error) return error.message;
  return typeof error === 'string' ? error : 'something that is not an Error was thrown';
}
