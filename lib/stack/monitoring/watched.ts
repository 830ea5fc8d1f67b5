import { Duration } from 'aws-cdk-lib';
import { Metric, type MetricOptions } from 'aws-cdk-lib/aws-cloudwatch';
import type { Function as Lambda } from 'aws-cdk-lib/aws-lambda';
import type { Queue } from 'aws-cdk-lib/aws-sqs';
import type { Settings } from '../../rules/config.js';
import { METRIC_DIMENSION, METRIC_NAMESPACE, type MetricName } from '../../store/telemetry/metrics.js';
import type { WebhookMetrics } from '../resources/api.js';
import type { Tracking } from '../resources/tracking.js';

/** What the alarms and the dashboard watch. */
export interface Watched {
  relayName: string;
  delivery: Settings['delivery'];
  webhooks: WebhookMetrics;
  tracking?: Tracking;
  hasSyncs: boolean;
  throttledWebhooks: Metric;
  consumer: Lambda;
  scheduler: Lambda;
  queue: Queue;
  dlq: Queue;
}

/** One of the metrics that the functions write. */
export function relayMetric({ relayName }: Watched, metricName: MetricName, options?: MetricOptions): Metric {
  return new Metric({
    namespace: METRIC_NAMESPACE,
    metricName,
    dimensionsMap: { [METRIC_DIMENSION]: relayName },
    statistic: metricName.endsWith('Seconds') ? 'Maximum' : 'Sum',
    period: Duration.minutes(5),
    ...options,
  });
}
