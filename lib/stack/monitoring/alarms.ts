import { Duration } from 'aws-cdk-lib';
import {
  Alarm,
  ComparisonOperator,
  MathExpression,
  TreatMissingData,
  type AlarmProps,
} from 'aws-cdk-lib/aws-cloudwatch';
import { SnsAction } from 'aws-cdk-lib/aws-cloudwatch-actions';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import type { Construct } from 'constructs';
import type { MetricName } from '../../store/telemetry/metrics.js';
import { DLQ_RETENTION_DAYS, queueTiming } from '../resources/timing.js';
import { relayMetric, type Watched } from './watched.js';

/** Fires when the metric is over the threshold. Each name is a heading in docs/runbook.md. */
type Definition = Pick<AlarmProps, 'metric' | 'threshold' | 'datapointsToAlarm'> & {
  says: string;
  evaluationPeriods?: number;
};

const LATE_SECONDS = 15 * 60;
const EXPIRY_WARNING_DAYS = 4;
/** For a metric written only on each retry, which can be 15 minutes apart: keeps the alarm from flapping between them. */
const ACROSS_RETRIES = { evaluationPeriods: 4, datapointsToAlarm: 1 };

function define(watched: Watched): Record<string, Definition> {
  const { webhooks, consumer, queue, dlq } = watched;
  const own = (name: MetricName) => relayMetric(watched, name);
  const percentOfSent = (name: MetricName) => {
    const period = Duration.hours(6);
    const usingMetrics = {
      sent: relayMetric(watched, 'EmailsSent', { period }),
      bad: relayMetric(watched, name, { period }),
    };
    // A handful of emails says nothing about a rate.
    return new MathExpression({
      expression: 'IF(sent >= 100 AND bad >= 3, 100 * bad / sent, 0)',
      usingMetrics,
      period,
    });
  };
  return {
    'dead-events': {
      says: 'Events are in the DLQ. Run "smp-relay dlq list", fix the cause, then "smp-relay dlq replay".',
      metric: dlq.metricApproximateNumberOfMessagesVisible(),
      threshold: 0,
    },
    'dead-event-expiring': {
      says: `SQS may delete a dead event in ${EXPIRY_WARNING_DAYS} days. Run "smp-relay dlq replay" or "smp-relay dlq drop".`,
      metric: dlq.metricApproximateAgeOfOldestMessage(),
      // The metric counts from a message's move to the DLQ, but its expiry counts from when it was first queued.
      threshold:
        Duration.days(DLQ_RETENTION_DAYS - EXPIRY_WARNING_DAYS).toSeconds() -
        queueTiming(watched.delivery).longestStaySeconds,
    },
    // Listing the DLQ receives its messages, and three receives can hide one from the age metric above.
    'dead-events-neglected': {
      says: `The DLQ has held events for 6 days, and SQS deletes them at ${DLQ_RETENTION_DAYS}. Run "smp-relay dlq list".`,
      metric: dlq.metricApproximateNumberOfMessagesVisible({ period: Duration.hours(6) }),
      threshold: 0,
      evaluationPeriods: 24,
    },
    'queue-late': {
      says: 'An event has waited over 15 minutes on the queue. Run "smp-relay status".',
      metric: queue.metricApproximateAgeOfOldestMessage(),
      threshold: LATE_SECONDS,
    },
    'retries-late': {
      says: 'An event is still being retried after 15 minutes. Run "smp-relay doctor".',
      metric: own('OldestRetryingSeconds'),
      threshold: LATE_SECONDS,
      ...ACROSS_RETRIES,
    },
    credentials: {
      says: 'Customer.io refuses the credentials, the account or the region, and events are waiting. Run "smp-relay doctor".',
      metric: own('CredentialFailures'),
      threshold: 0,
      ...ACROSS_RETRIES,
    },
    'receiver-errors': {
      says: 'Webhooks are being answered with 5xx, and are not stored. Run "smp-relay doctor".',
      metric: webhooks.serverErrors,
      threshold: 0,
    },
    'webhooks-throttled': {
      says: 'API Gateway is answering webhooks with 429, and they are not stored. Run the saved query "slow requests".',
      metric: watched.throttledWebhooks,
      threshold: 0,
    },
    'receiver-slow': {
      says: 'The slowest 1% of webhooks take over 3 s, and SMP gives up at 5. Run the saved query "slow requests".',
      metric: webhooks.latency,
      threshold: 3000,
    },
    'bad-signatures': {
      says: 'Webhooks keep failing their signature check. If the secret changed, run "smp-relay secrets set smp".',
      metric: relayMetric(watched, 'BadSignatures', { period: Duration.minutes(15) }),
      threshold: 4,
    },
    'body-too-large': {
      says: 'A correctly signed webhook was over 700,000 bytes, and is not stored. Get its content from the sender.',
      metric: own('SignedBodiesTooLarge'),
      threshold: 0,
    },
    'consumer-errors': {
      says: 'The consumer crashed or timed out; its events will be retried. Run the saved query "crashes".',
      metric: consumer.metricErrors(),
      threshold: 0,
    },
    'consumer-throttles': {
      says: "Lambda is throttling the consumer. Check its reserved concurrency and the account's quota.",
      metric: consumer.metricThrottles(),
      threshold: 0,
    },
    'scheduler-errors': {
      says: 'Compaction has failed three hours running. Nothing is lost. Run "smp-relay compact" to see why.',
      metric: watched.scheduler.metricErrors({ period: Duration.hours(1) }),
      threshold: 0,
      evaluationPeriods: 3,
    },
    ...(watched.hasSyncs && {
      'sync-failing': {
        says: 'A sync has failed, or has not run for three periods. Run "smp-relay status".',
        // Each run of the scheduler writes it, so at least one an hour.
        metric: relayMetric(watched, 'SyncsInTrouble', { statistic: 'Maximum', period: Duration.minutes(15) }),
        threshold: 0,
        evaluationPeriods: 5,
        datapointsToAlarm: 1,
      },
    }),
    'smp-delivery-failed': {
      says: 'SMP says that it failed to deliver an event. Find it in SMP, and run "smp-relay doctor".',
      metric: own('SmpDeliveryFailures'),
      threshold: 0,
    },
    'bounce-rate': {
      says: 'Over 5% of emails bounced. Run "smp-relay report --since 1d" to find the campaign.',
      metric: percentOfSent('EmailsBounced'),
      threshold: 5,
    },
    'complaint-rate': {
      says: 'Over 0.1% of emails were reported as spam. Run "smp-relay report --since 1d" to find the campaign.',
      metric: percentOfSent('EmailComplaints'),
      threshold: 0.1,
    },
  };
}

/** No one request can raise these, since anyone can make one. */
function defineTracking(watched: Watched): Record<string, Definition> {
  if (!watched.tracking) return {};
  const { requests, throttled, requestsPerSecond, collector } = watched.tracking;
  const most = 0.8 * 300 * requestsPerSecond;
  return {
    'tracking-flood': {
      says: 'Tracking requests are at or near their throttle, which costs money and turns calls away. Run "smp-relay events types --since 1h".',
      metric: new MathExpression({
        expression: `IF(FILL(requests, 0) > ${most} OR FILL(calls, 0) > ${most} OR FILL(throttled, 0) + FILL(refused, 0) > 100, 1, 0)`,
        usingMetrics: {
          requests,
          throttled,
          calls: relayMetric(watched, 'BrowserCalls'),
          refused: collector.metricThrottles(),
        },
      }),
      threshold: 0,
    },
    'collector-errors': {
      says: 'Tracking calls are being answered with 5xx, and are not stored. Run "smp-relay doctor".',
      metric: new MathExpression({
        expression: 'FILL(failures, 0) + FILL(crashes, 0)',
        usingMetrics: { failures: relayMetric(watched, 'CollectorFailures'), crashes: collector.metricErrors() },
      }),
      threshold: 1,
    },
  };
}

export function alarmPrefix(relayName: string): string {
  return `${relayName}/`;
}

export function createAlarms(scope: Construct, watched: Watched, topic: ITopic): Alarm[] {
  return Object.entries({ ...define(watched), ...defineTracking(watched) }).map(([name, { says, ...condition }]) => {
    const alarm = new Alarm(scope, `Alarm-${name}`, {
      alarmName: alarmPrefix(watched.relayName) + name,
      alarmDescription: `${says} Runbook: docs/runbook.md#${name}`,
      comparisonOperator: ComparisonOperator.GREATER_THAN_THRESHOLD,
      treatMissingData: TreatMissingData.NOT_BREACHING,
      evaluationPeriods: 1,
      ...condition,
    });
    alarm.addAlarmAction(new SnsAction(topic));
    return alarm;
  });
}
