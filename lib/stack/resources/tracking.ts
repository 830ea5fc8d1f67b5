// All that `tracking` adds to the stack.
import { Duration } from 'aws-cdk-lib';
import { HttpMethod, type CfnStage, type HttpApi } from 'aws-cdk-lib/aws-apigatewayv2';
import { HttpLambdaIntegration } from 'aws-cdk-lib/aws-apigatewayv2-integrations';
import type { Metric } from 'aws-cdk-lib/aws-cloudwatch';
import type { Function as Lambda } from 'aws-cdk-lib/aws-lambda';
import type { ILogGroup } from 'aws-cdk-lib/aws-logs';
import type { Construct } from 'constructs';
import type { Settings } from '../../rules/config.js';
import type { CollectorEnvironment } from '../../store/environment.js';
import { bundleApiFunction } from '../bundling/bundle.js';
import { accessMetrics, MAX_BURST, WEBHOOK_ROUTES, type WebhookMetrics } from './api.js';
import { createFunction } from './functions.js';
import { apiFunctionGrants } from './grants.js';
import type { Storage } from './storage.js';

/**
 * RudderStack's browser SDK uses the last three paths. It asks for `/sourceConfig/` with a trailing slash, and AWS does not
 * document which of the last two matches that, so both are served.
 */
const PATHS = ['/v1/{proxy+}', '/beacon/v1/{proxy+}', '/sourceConfig', '/sourceConfig/{proxy+}'];
const ROUTE_KEYS = PATHS.map((path) => `ANY ${path}`);

export interface Tracking {
  collector: Lambda;
  requestsPerSecond: number;
  requests: Metric;
  throttled: Metric;
  /** API Gateway's own metrics cover every route, so the webhooks' come from the access log. */
  webhooks: WebhookMetrics;
}

interface TrackingProps {
  relayName: string;
  storage: Storage;
  api: HttpApi;
  accessLogs: ILogGroup;
}

export function createTracking(
  scope: Construct,
  { relayName, storage, api, accessLogs }: TrackingProps,
  { tracking, delivery }: Settings,
): Tracking | undefined {
  const secretArn = storage.secretArns.tracking;
  if (!tracking || !secretArn) return undefined;
  const { requestsPerSecond, browser = null } = tracking;
  const environment: CollectorEnvironment = {
    RELAY_NAME: relayName,
    QUEUE_URL: storage.queue.queueUrl,
    TRACKING_SECRET_ARN: secretArn,
    BROWSER: JSON.stringify(browser),
    REQUESTS_PER_SECOND: String(requestsPerSecond),
  };
  const collector = createFunction(
    scope,
    'Collector',
    bundleApiFunction('collector'),
    apiFunctionGrants(storage, secretArn),
    {
      description: 'Puts tracking calls on the queue',
      timeout: Duration.seconds(10),
      // The reservation is also a cap, so a flood of tracking calls cannot use up the concurrency that the receiver needs.
      // It is enough for `requestsPerSecond` if a request takes a quarter of a second.
      reservedConcurrentExecutions: delivery.reserveConcurrency
        ? Math.max(10, Math.ceil(requestsPerSecond / 4))
        : undefined,
      environment,
    },
  );

  const integration = new HttpLambdaIntegration('Collector', collector);
  const routes = PATHS.flatMap((path) => api.addRoutes({ path, methods: [HttpMethod.ANY], integration }));
  const stage = scope.node.findChild('Stage').node.defaultChild as CfnStage;
  const throttle = {
    ThrottlingRateLimit: requestsPerSecond,
    ThrottlingBurstLimit: Math.min(MAX_BURST, 2 * requestsPerSecond),
  };
  stage.routeSettings = Object.fromEntries(ROUTE_KEYS.map((key) => [key, throttle]));
  // A stage cannot have settings for a route that is not there yet.
  stage.node.addDependency(...routes);

  const measure = accessMetrics(scope, relayName, accessLogs);
  return {
    collector,
    requestsPerSecond,
    requests: measure('TrackingRequests', ROUTE_KEYS),
    throttled: measure('ThrottledTracking', ROUTE_KEYS, { status: '429' }),
    webhooks: {
      count: measure('Webhooks', WEBHOOK_ROUTES),
      clientErrors: measure('WebhookClientErrors', WEBHOOK_ROUTES, { status: '4*' }),
      serverErrors: measure('WebhookServerErrors', WEBHOOK_ROUTES, { status: '5*' }),
      latency: measure('WebhookLatency', WEBHOOK_ROUTES, { value: '$.ms' }).with({ statistic: 'p99' }),
    },
  };
}
