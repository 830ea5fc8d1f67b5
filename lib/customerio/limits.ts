import type { Attributes } from '../rules/actions.js';
import { MAX_VALUE_BYTES } from '../rules/truncate.js';
import { EventFault, safeName } from '../values/faults.js';
import { count } from '../values/text.js';

/**
 * Customer.io's limits. It documents the first two as 32 KB and 500 KB, which are read here as thousands of bytes to be
 * safe.
 */
export const LIMITS = {
  operationBytes: 32_000,
  requestBytes: 500_000,
  idBytes: 150,
  attributeNameBytes: 150,
  attributeValueBytes: MAX_VALUE_BYTES,
  eventNameBytes: 100,
  attributes: 300,
  emailRecipients: 15,
  broadcastRecipients: 10_000,
  broadcastDataBytes: 50_000,
  secondsBetweenBroadcasts: 10,
  /** An older event is recorded but triggers no campaign. */
  campaignTriggerHours: 72,
} as const;

export function checkBytes(what: string, text: string, limit: number, advice = 'Shorten it in the rule.'): void {
  const bytes = Buffer.byteLength(text);
  if (bytes <= limit) return;
  const [actual, allowed] = [bytes, limit].map((count) => count.toLocaleString('en-US'));
  throw new EventFault('over-limit', `${what} is ${actual} bytes; Customer.io allows ${allowed}. ${advice}`);
}

export function checkCount(what: string, recipients: number, limit: number, advice: string): void {
  if (recipients <= limit) return;
  throw new EventFault(
    'over-limit',
    `${what} has ${count(recipients, 'recipient')}; Customer.io allows ${limit.toLocaleString('en-US')}. ${advice}`,
  );
}

/**
 * Checks the number of attributes and their names, and their values if `values` is set. Customer.io does not document
 * whether its limit on values applies to activity, so callers leave that check to Customer.io.
 */
export function checkAttributes(attributes: Attributes, { values }: { values: boolean }): void {
  const entries = Object.entries(attributes);
  if (entries.length > LIMITS.attributes) {
    throw new EventFault(
      'over-limit',
      `an action has ${entries.length} attributes; Customer.io allows ${LIMITS.attributes}.`,
    );
  }
  for (const [name, value] of entries) {
    checkBytes('the name of an attribute', name, LIMITS.attributeNameBytes);
    if (!values) continue;
    const text = typeof value === 'string' ? value : JSON.stringify(value);
    const advice = 'Shorten it in the rule, for example with truncate().';
    checkBytes(`attribute "${safeName(name)}"`, text, LIMITS.attributeValueBytes, advice);
  }
}
