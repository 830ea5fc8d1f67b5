import { tryJson } from '../../values/json.js';
import { createRedactor, type Redactor } from '../../values/redact.js';
import { shorten, withoutAddresses } from '../../values/text.js';
import type { Retrying } from '../outcome.js';

const MAX_MESSAGE_LENGTH = 300;
/** Taking out a payload's shorter values would garble the message, and they identify no one. */
const MIN_VALUE_LENGTH = 3;

/**
 * The outcome of an event whose rule threw `RetryLater`. Its message goes to the logs and the ledger, where erasure does
 * not reach. So secrets, email addresses and the payload's values are taken out of it first.
 */
export function ruleRetry(message: string, body: Buffer, line: string | undefined, secrets: Redactor): Retrying {
  const payload = createRedactor(valuesIn(tryJson(body.toString())), { replacement: '…', minLength: MIN_VALUE_LENGTH });
  const safe = shorten(payload.text(withoutAddresses(secrets.text(message))), MAX_MESSAGE_LENGTH);
  const detail = `a rule asked to retry${line ? ` at ${line}` : ''}${safe && `: ${safe}`}`;
  return { state: 'retrying', reason: 'rule-retry', detail };
}

function valuesIn(value: unknown): string[] {
  if (typeof value === 'string' || typeof value === 'number') return [String(value)];
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(valuesIn) : [];
}
