import { Fn, Stack } from 'aws-cdk-lib';
import { AccessLogFormat } from 'aws-cdk-lib/aws-apigateway';
import { HttpApi, HttpMethod, HttpStage, LogGroupLogDestination, type IDomainName } from 'aws-cdk-lib/aws-apigatewayv2';
import { HttpLambdaIntegration } from 'aws-cdk-lib/aws-apigatewayv2-integrations';
import type { Metric } from 'aws-cdk-lib/aws-cloudwatch';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import { FilterPattern, MetricFilter, type ILogGroup } from 'aws-cdk-lib/aws-logs';
import type { Construct } from 'constructs';
import { routeOf, WEBHOOK_SOURCES } from '../../sources/source.js';
import { METRIC_NAMESPACE } from '../../store/telemetry/metrics.js';
import { acknowledge } from '../acknowledge.js';

/** The largest burst of requests that API Gateway allows in every region. */
export const MAX_BURST = 1250;
/** Far above any real traffic, and a ceiling on what a flood can cost. */
const THROTTLE = { rateLimit: 1000, burstLimit: MAX_BURST };

/** The fields of each access log line. The caller's IP address is left out, because the logs hold no personal data. */
const ACCESS_LOG = {
  requestId: '$context.requestId',
  route: '$context.routeKey',
  status: '$context.status',
  ms: '$context.responseLatency',
  error: '$context.integrationErrorMessage',
};

/**
 * Names the access log group. API Gateway can write to a group under /aws/vendedlogs/ without a new entry in the account's
 * CloudWatch Logs resource policy, which has a size limit. The name ends in the stack's UUID, so that it cannot clash with
 * a group that was retained when an earlier stack of the same name was deleted.
 */
export function accessLogsName(scope: Construct, relayId: string): string {
  return `/aws/vendedlogs/smp-relay/${relayId}-${Fn.select(2, Fn.split('/', Stack.of(scope).stackId))}`;
}

/** Matches every webhook's route in the access log. A filter's pattern is too short to name each sender's. */
export const WEBHOOK_ROUTES: string[] = [`POST ${routeOf('*')}`];

type CreateMetric = (name: string, routes: string[], options?: { status?: string; value?: string }) => Metric;

/**
 * Returns a function that creates a metric from the access log. The metric counts the requests to `routes`, or only those
 * answered with a `status` such as `429` or `5*`. Given `value`, such as `$.ms`, it records that field instead of a count.
 */
export function accessMetrics(scope: Construct, relayName: string, logGroup: ILogGroup): CreateMetric {
  return (metricName, routes, { status, value } = {}) => {
    const onRoutes = FilterPattern.any(...routes.map((route) => FilterPattern.stringValue('$.route', '=', route)));
    return new MetricFilter(scope, metricName, {
      logGroup,
      filterPattern: status
        ? FilterPattern.all(FilterPattern.stringValue('$.status', '=', status), onRoutes)
        : onRoutes,
      // The relay's name goes in the namespace, because a metric filter can take dimensions only from the log line.
      metricNamespace: `${METRIC_NAMESPACE}/${relayName}`,
      metricName,
      metricValue: value,
    }).metric({ statistic: 'Sum' });
  };
}

export type WebhookMetrics = Record<'count' | 'clientErrors' | 'serverErrors' | 'latency', Metric>;

/** API Gateway's own metrics. They cover every route, so they describe the webhooks only while tracking is off. */
export function apiMetrics(api: HttpApi): WebhookMetrics {
  const sum = { statistic: 'Sum' };
  return {
    count: api.metricCount(sum),
    clientErrors: api.metricClientError(sum),
    serverErrors: api.metricServerError(sum),
    latency: api.metricLatency({ statistic: 'p99' }),
  };
}

/**
 * Counts the webhooks that were answered 429, from the access log. No function sees a throttled request, and API Gateway's
 * own 4xx metric cannot tell it from a request with a bad signature.
 */
export function countThrottled(scope: Construct, relayName: string, logGroup: ILogGroup): Metric {
  return accessMetrics(scope, relayName, logGroup)('ThrottledWebhooks', WEBHOOK_ROUTES, { status: '429' });
}

export function createApi(
  scope: Construct,
  relayName: string,
  receiver: IFunction,
  accessLogs: ILogGroup,
  senders: string[],
  domainName?: IDomainName,
): HttpApi {
  const api = new HttpApi(scope, 'Api', { description: `smp-relay ${relayName}`, createDefaultStage: false });
  const integration = new HttpLambdaIntegration('Receiver', receiver);
  for (const source of [...WEBHOOK_SOURCES, ...senders])
    api.addRoutes({ path: routeOf(source), methods: [HttpMethod.POST], integration });
  new HttpStage(scope, 'Stage', {
    httpApi: api,
    autoDeploy: true,
    throttle: THROTTLE,
    domainMapping: domainName && { domainName },
    accessLogSettings: {
      destination: new LogGroupLogDestination(accessLogs),
      format: AccessLogFormat.custom(JSON.stringify(ACCESS_LOG)),
    },
  });
  acknowledge(
    api,
    'APIG4',
    "The senders cannot use an authorizer; the functions check each request's signature or write key.",
  );
  return api;
}
