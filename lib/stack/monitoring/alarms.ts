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
import { QUEUE_RETENTION_DAYS } from '../../delivery/backoff.js';
import type { MetricName } from '../../store/telemetry/metrics.js';
import { DLQ_RETENTION_DAYS, queueTiming } from '../resources/timing.js';
import { relayMetric, type Watched } from './watched.js';

/** An alarm, which fires when its metric is over the threshold. Each alarm's name is a heading in docs/runbook.md. */
type Definition = Pick<AlarmProps, 'metric' | 'threshold' | 'datapointsToAlarm'> & {
  description: string;
  evaluationPeriods?: number;
};

const LATE_SECONDS = 15 * 60;
const EXPIRY_WARNING_DAYS = 4;
/** Some metrics are written only when an event is retried, which can be 15 minutes apart. This keeps their alarms firing in between. */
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
      description: 'Events are in the DLQ. Run "smp-relay dlq list", fix the cause, then "smp-relay dlq replay".',
      metric: dlq.metricApproximateNumberOfMessagesVisible(),
      threshold: 0,
    },
    'dead-event-expiring': {
      description: `SQS may delete a dead event in ${EXPIRY_WARNING_DAYS} days. Run "smp-relay dlq replay" or "smp-relay dlq drop".`,
      metric: dlq.metricApproximateAgeOfOldestMessage(),
      // The metric counts from a message's move to the DLQ, but its expiry counts from when it was first queued.
      threshold:
        Duration.days(DLQ_RETENTION_DAYS - EXPIRY_WARNING_DAYS).toSeconds() -
        queueTiming(watched.delivery).longestStaySeconds,
    },
    // Listing the DLQ receives its messages, and three receives can hide one from the age metric above.
    'dead-events-neglected': {
      description: `The DLQ has held events for 6 days, and SQS deletes them at ${DLQ_RETENTION_DAYS}. Run "smp-relay dlq list".`,
      metric: dlq.metricApproximateNumberOfMessagesVisible({ period: Duration.hours(6) }),
      threshold: 0,
      evaluationPeriods: 24,
    },
    'queue-late': {
      description: 'An event has waited over 15 minutes on the queue. Run "smp-relay status".',
      metric: queue.metricApproximateAgeOfOldestMessage(),
      threshold: LATE_SECONDS,
    },
    // This counts events and not their age, since the age metric leaves out any that were being retried before a pause.
    // Those can be 3 days old already, which still leaves 3 days to act.
    'queue-expiring': {
      description: `Events have been waiting for 4 days, and SQS deletes them at ${QUEUE_RETENTION_DAYS}. If "smp-relay status" says paused, run "smp-relay resume".`,
      metric: queue.metricApproximateNumberOfMessagesVisible({ statistic: 'Minimum', period: Duration.hours(6) }),
      threshold: 0,
      evaluationPeriods: 16,
    },
    'retries-late': {
      description: 'An event is still being retried after 15 minutes. Run "smp-relay doctor".',
      metric: own('OldestRetryingSeconds'),
      threshold: LATE_SECONDS,
      ...ACROSS_RETRIES,
    },
    credentials: {
      description:
        'Customer.io refuses the credentials, the account or the region, and events are waiting. Run "smp-relay doctor".',
      metric: own('CredentialFailures'),
      threshold: 0,
      ...ACROSS_RETRIES,
    },
    'receiver-errors': {
      description: 'Webhooks are being answered with 5xx, and are not stored. Run "smp-relay doctor".',
      metric: webhooks.serverErrors,
      threshold: 0,
    },
    'webhooks-throttled': {
      description:
        'API Gateway is answering webhooks with 429, and they are not stored. Run the saved query "slow requests".',
      metric: watched.throttledWebhooks,
      threshold: 0,
    },
    'receiver-slow': {
      description:
        'The slowest 1% of webhooks take over 3 s, and SMP gives up at 5. Run the saved query "slow requests".',
      metric: webhooks.latency,
      threshold: 3000,
    },
    'bad-signatures': {
      description:
        'Webhooks keep failing their signature check. The saved query "refused webhooks" says whose. If that secret changed, run "smp-relay secrets set" for it.',
      metric: relayMetric(watched, 'BadSignatures', { period: Duration.minutes(15) }),
      threshold: 4,
    },
    'body-too-large': {
      description:
        'A correctly signed webhook was over 700,000 bytes, and is not stored. Get its content from the sender.',
      metric: own('SignedBodiesTooLarge'),
      threshold: 0,
    },
    'consumer-errors': {
      description: 'The consumer crashed or timed out; its events will be retried. Run the saved query "crashes".',
      metric: consumer.metricErrors(),
      threshold: 0,
    },
    'consumer-throttles': {
      description: "Lambda is throttling the consumer. Check its reserved concurrency and the account's quota.",
      metric: consumer.metricThrottles(),
      threshold: 0,
    },
    'scheduler-errors': {
      description: 'Compaction has failed three hours running. Nothing is lost. Run "smp-relay compact" to see why.',
      metric: watched.scheduler.metricErrors({ period: Duration.hours(1) }),
      threshold: 0,
      evaluationPeriods: 3,
    },
    ...(watched.hasSyncs && {
      'sync-failing': {
        description: 'A sync has failed, or has not run for three periods. Run "smp-relay status".',
        // Each run of the scheduler writes this metric, so there is a data point at least once an hour.
        metric: relayMetric(watched, 'SyncsInTrouble', { statistic: 'Maximum', period: Duration.minutes(15) }),
        threshold: 0,
        evaluationPeriods: 5,
        datapointsToAlarm: 1,
      },
    }),
    'smp-delivery-failed': {
      description: 'SMP says that it failed to deliver an event. Find it in SMP, and run "smp-relay doctor".',
      metric: own('SmpDeliveryFailures'),
      threshold: 0,
    },
    'bounce-rate': {
      description: 'Over 5% of emails bounced. Run "smp-relay report --since 1d" to find the campaign.',
      metric: percentOfSent('EmailsBounced'),
      threshold: 5,
    },
    'complaint-rate': {
      description: 'Over 0.1% of emails were reported as spam. Run "smp-relay report --since 1d" to find the campaign.',
      metric: percentOfSent('EmailComplaints'),
      threshold: 0.1,
    },
  };
}

/** The alarms for tracking. Anyone can send a tracking request, so no single request is enough to fire one of them. */
function defineTracking(watched: Watched): Record<string, Definition> {
  if (!watched.tracking) return {};
  const { requests, throttled, requestsPerSecond, collector } = watched.tracking;
  // 80% of what the throttle lets through in the metrics' period of 300 seconds.
  const nearLimit = 0.8 * 300 * requestsPerSecond;
  return {
    'tracking-flood': {
      description:
        'Tracking requests are at or near their throttle, which costs money and turns calls away. Run "smp-relay events types --since 1h".',
      metric: new MathExpression({
        expression: `IF(FILL(requests, 0) > ${nearLimit} OR FILL(calls, 0) > ${nearLimit} OR FILL(throttled, 0) + FILL(refused, 0) > 100, 1, 0)`,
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
      description: 'Tracking calls are being answered with 5xx, and are not stored. Run "smp-relay doctor".',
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
  return Object.entries({ ...define(watched), ...defineTracking(watched) }).map(
    ([name, { description, ...condition }]) => {
      const alarm = new Alarm(scope, `Alarm-${name}`, {
        alarmName: alarmPrefix(watched.relayName) + name,
        alarmDescription: `${description} Runbook: docs/runbook.md#${name}`,
        comparisonOperator: ComparisonOperator.GREATER_THAN_THRESHOLD,
        treatMissingData: TreatMissingData.NOT_BREACHING,
        evaluationPeriods: 1,
        ...condition,
      });
      alarm.addAlarmAction(new SnsAction(topic));
      return alarm;
    },
  );
}
