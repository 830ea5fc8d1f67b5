import { channel } from 'node:diagnostics_channel';
import { DELIVERY_FAILED_EVENT } from '../../sources/smp.js';
import type { MetricName } from '../../store/telemetry/metrics.js';
import type { Telemetry } from '../../store/telemetry/telemetry.js';
import { cut, wellFormed, withoutAddresses } from '../../values/text.js';
import type { Job } from '../job.js';
import type { Outcome } from '../outcome.js';
import { likelyMistake } from '../warnings.js';
import { describeRun } from './describe-run.js';

const BY_STATE: Record<Outcome['state'], { metric: MetricName; level: 'INFO' | 'WARN' | 'ERROR' }> = {
  delivered: { metric: 'Delivered', level: 'INFO' },
  ignored: { metric: 'Ignored', level: 'INFO' },
  duplicate: { metric: 'Duplicates', level: 'INFO' },
  retrying: { metric: 'Retrying', level: 'WARN' },
  dead: { metric: 'Dead', level: 'ERROR' },
};

const BY_TYPE = new Map<string, MetricName>([
  [DELIVERY_FAILED_EVENT, 'SmpDeliveryFailures'],
  ['customerio.email.sent', 'EmailsSent'],
  ['customerio.email.delivered', 'EmailsDelivered'],
  ['customerio.email.bounced', 'EmailsBounced'],
  ['customerio.email.spammed', 'EmailComplaints'],
]);

/** An event's id or type as it may be logged. The sender chooses both, and could put an address in either. */
export function loggable(text: string): string {
  return withoutAddresses(wellFormed(cut(text, 200)));
}

/** Carries what each run sent to `dev`, which prints it. It may not be logged, and on AWS nothing listens. */
const sentChannel = channel('smp-relay:sent');

/** One log line for each job, and the batch's metrics. */
export function emitTelemetry(jobs: readonly Job[], telemetry: Telemetry): void {
  for (const job of jobs) {
    const { outcome, parsed, envelope, attempt, entry, retryingSince, plan, suppressedActions } = job;
    if (!outcome) continue;
    const { state, reason, detail } = outcome;
    if (sentChannel.hasSubscribers && state !== 'retrying' && state !== 'duplicate')
      sentChannel.publish({
        eventId: loggable(parsed.id),
        actions: describeRun(job),
        warning: likelyMistake(job),
      });
    telemetry.log(BY_STATE[state].level, 'event', {
      eventId: loggable(parsed.id),
      type: loggable(parsed.type),
      source: envelope.source,
      state,
      reason,
      detail,
      attempt,
      undated: (parsed.undated && envelope.source !== 'import' && envelope.source !== 'erase') || undefined,
      replay: envelope.replay && true,
      suppressed: suppressedActions || undefined,
      heldBack: plan.heldBack || undefined,
    });
    telemetry.count(BY_STATE[state].metric);
    // No retry cures these three, so they have an alarm of their own.
    if (reason === 'credentials' || reason === 'forbidden' || reason === 'wrong-region')
      telemetry.count('CredentialFailures');
    // SQS's own age metric leaves out a message once it has been received three times, so the relay keeps its own. A
    // browser's event is left out: a stranger could send one that Customer.io keeps failing on, and raise the alarm.
    if (state === 'retrying' && reason !== 'paused' && (envelope.source !== 'browser' || reason === 'aws-unavailable'))
      telemetry.peak('OldestRetryingSeconds', Math.round((Date.now() - retryingSince) / 1000));
    if (state !== 'retrying') telemetry.count('SuppressedActions', suppressedActions);

    const typeMetric = BY_TYPE.get(parsed.type);
    const endsForFirstTime =
      state !== 'retrying' && state !== 'duplicate' && !envelope.replay && entry?.state !== 'dead';
    if (typeMetric && endsForFirstTime) telemetry.count(typeMetric);
  }
}
