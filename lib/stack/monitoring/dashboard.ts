import { AlarmStatusWidget, Dashboard, GraphWidget, type Alarm, type IMetric } from 'aws-cdk-lib/aws-cloudwatch';
import type { Construct } from 'constructs';
import type { MetricName } from '../../store/telemetry/metrics.js';
import { relayMetric, type Watched } from './watched.js';

export function createDashboard(scope: Construct, watched: Watched, alarms: Alarm[]): Dashboard {
  const { webhooks, tracking, consumer, queue, dlq } = watched;
  const own = (...names: MetricName[]) => names.map((name) => relayMetric(watched, name));
  const graph = (title: string, left: IMetric[], right?: IMetric[]) =>
    new GraphWidget({ title, left, right, width: 8 });
  const dashboard = new Dashboard(scope, 'Dashboard', {
    widgets: [
      [new AlarmStatusWidget({ title: watched.relayName, alarms, width: 24, height: 4 })],
      [
        graph(
          'Webhooks',
          [webhooks.count, webhooks.clientErrors, webhooks.serverErrors, watched.throttledWebhooks],
          [webhooks.latency],
        ),
        graph('Events', own('Delivered', 'Ignored', 'Duplicates', 'Retrying', 'Dead', 'SuppressedActions')),
        graph(
          'Emails, as Customer.io reports them',
          own('EmailsSent', 'EmailsDelivered'),
          own('EmailsBounced', 'EmailComplaints'),
        ),
      ],
      [
        graph('Backlog', [
          queue.metricApproximateNumberOfMessagesVisible({ label: 'Waiting' }),
          queue.metricApproximateNumberOfMessagesNotVisible({ label: 'In flight or backing off' }),
          dlq.metricApproximateNumberOfMessagesVisible({ label: 'In the DLQ' }),
        ]),
        graph('Oldest undelivered event', [
          queue.metricApproximateAgeOfOldestMessage(),
          ...own('OldestRetryingSeconds'),
        ]),
        graph(
          'Consumer',
          [consumer.metricInvocations(), consumer.metricErrors(), consumer.metricThrottles()],
          [consumer.metricDuration()],
        ),
      ],
    ],
  });
  if (tracking) {
    const { requests, throttled, collector } = tracking;
    dashboard.addWidgets(
      graph('Tracking requests', [requests, throttled]),
      graph('Tracking calls', own('ServerCalls', 'BrowserCalls')),
      graph(
        'Collector',
        [...own('CollectorFailures'), collector.metricErrors(), collector.metricThrottles()],
        [collector.metricDuration()],
      ),
    );
  }
  return dashboard;
}
