import type { JSX } from 'preact';
import type { IgnoreReason, ReasonCounts } from '../../operator/live/tally.js';
import { whole } from './parts.js';

const MEANINGS: Partial<Record<string, string>> = {
  'no-rule': 'no rule matches',
  'no-action': 'the rules gave nothing to send',
  superseded: 'a newer event has written the same thing',
  suppressed: 'the person was suppressed or erased',
  'held-back': 'the replay was not given a flag that it needs',
  'webhook-test': 'SMP was testing the webhook',
  'smp-delivery-failed': 'SMP was reporting a failed delivery',
  withheld: 'the call asked to be kept from Customer.io',
  unnamed: 'the page or screen has no name',
  unsupported: 'Customer.io has no action for the call',
} satisfies Record<IgnoreReason, string>;

/** Any other reason is a failure. Only a browser's event, or a sync's row that may come from one, is ignored for that. */
const FAILED = "it failed, and browsers' data stays out of the DLQ";

/** Says how many events were ignored for each reason, commonest first. */
export function WhyIgnored({ counts }: { counts: ReasonCounts }): JSX.Element | null {
  const reasons = Object.entries(counts)
    .filter(([, amount]) => amount > 0)
    .sort(([, one], [, other]) => other - one);
  if (reasons.length === 0) return null;
  return (
    <ul class="reasons quiet" aria-label="Why events were ignored">
      {reasons.map(([reason, amount]) => (
        <li key={reason}>
          <strong>
            {whole(amount)} ignored as {reason}:
          </strong>{' '}
          {MEANINGS[reason] ?? FAILED}.
        </li>
      ))}
    </ul>
  );
}
