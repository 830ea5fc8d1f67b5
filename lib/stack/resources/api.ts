import { Fn, Stack } from 'aws-cdk-lib';
import { AccessLogFormat } from 'aws-cdk-lib/aws-apigateway';
import { HttpApi, HttpMethod, HttpStage, LogGroupLogDestination, type IDomainName } from 'aws-cdk-lib/aws-apigatewayv2';
import { HttpLambdaIntegration } from 'aws-cdk-lib/aws-apigatewayv2-integrations';
import type { Metric } from 'aws-cdk-lib/aws-cloudwatch';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import { FilterPattern, MetricFilter, type ILogGroup, type JsonPattern } from 'aws-cdk-lib/aws-logs';
import type { Construct } from 'constructs';
import { routeOf, WEBHOOK_SOURCES } from '../../sources/source.js';
import { METRIC_NAMESPACE } from '../../store/telemetry/metrics.js';
import { acknowledge } from '../acknowledge.js';

/** Far above any real traffic, and a ceiling on what a flood can cost. Some regions allow a burst of only 1,250. */
const THROTTLE = { rateLimit: 1000, burstLimit: 1250 };

/** No IP address: logs hold no address of any kind. */
const ACCESS_LOG = {
  requestId: '$context.requestId',
  route: '$context.routeKey',
  status: '$context.status',
  ms: '$context.responseLatency',
  error: '$context.integrationErrorMessage',
};

/**
 * Under /aws/vendedlogs/ a group needs no room in the account's log policy, which can be full. The stack's own id keeps
 * the name clear of a group that an earlier stack of the same name left behind.
 */
export function accessLogsName(scope: Construct, relayId: string): string {
  return `/aws/vendedlogs/smp-relay/${relayId}-${Fn.select(2, Fn.split('/', Stack.of(scope).stackId))}`;
}

export const WEBHOOK_ROUTES: string[] = WEBHOOK_SOURCES.map((source) => `POST ${routeOf(source)}`);

type Measure = (name: string, routes: string[], options?: { also?: JsonPattern; value?: string }) => Metric;

/** Gives the function that makes a metric of the access log's lines for some routes. */
export function accessMetrics(scope: Construct, relayName: string, logGroup: ILogGroup): Measure {
  return (metricName, routes, { also, value } = {}) => {
    const onRoutes = FilterPattern.any(...routes.map((route) => FilterPattern.stringValue('$.route', '=', route)));
    return new MetricFilter(scope, metricName, {
      logGroup,
      filterPattern: also ? FilterPattern.all(also, onRoutes) : onRoutes,
      // A filter can take dimensions only from the log line.
      metricNamespace: `${METRIC_NAMESPACE}/${relayName}`,
      metricName,
      metricValue: value,
    }).metric({ statistic: 'Sum' });
  };
}

export type WebhookMetrics = Record<'count' | 'clientErrors' | 'serverErrors' | 'latency', Metric>;

/** While the API has no other routes, its own metrics are the webhooks'. */
export function apiMetrics(api: HttpApi): WebhookMetrics {
  const sum = { statistic: 'Sum' };
  return {
    count: api.metricCount(sum),
    clientErrors: api.metricClientError(sum),
    serverErrors: api.metricServerError(sum),
    latency: api.metricLatency({ statistic: 'p99' }),
  };
}

/** A throttled request reaches no function, and API Gateway's own metric counts it together with the forged ones. */
export function countThrottled(scope: Construct, relayName: string, logGroup: ILogGroup): Metric {
  const also = FilterPattern.stringValue('$.status', '=', '429');
  return accessMetrics(scope, relayName, logGroup)('ThrottledWebhooks', WEBHOOK_ROUTES, { also });
}

export function createApi(
  scope: Construct,
  relayName: string,
  receiver: IFunction,
  accessLogs: ILogGroup,
  domainName?: IDomainName,
): HttpApi {
  const api = new HttpApi(scope, 'Api', { description: `smp-relay ${relayName}`, createDefaultStage: false });
  const integration = new HttpLambdaIntegration('Receiver', receiver);
  for (const source of WEBHOOK_SOURCES)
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
