import { isUtf8 } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import type { APIGatewayProxyStructuredResultV2 } from 'aws-lambda';
import type { LocalFunction } from './pool.js';
import type { Functions } from './from-template.js';
import { json, serve, type Listening, type Reply } from '../http.js';
import type { Deployment } from '../deployment/template.js';

/** The most that Lambda takes in one invocation. */
export const MAX_INVOCATION_BYTES = 6 * 1024 * 1024;
const TEXT_LIKE = /^(text\/|application\/(json|xml|javascript))/i;

interface Throttle {
  ThrottlingRateLimit: number;
  ThrottlingBurstLimit: number;
}

interface Stage {
  DefaultRouteSettings: Throttle;
  RouteSettings?: Record<string, Throttle>;
  AccessLogSettings: { Format: string };
}

export interface Route {
  key: string;
  pattern: RegExp;
  lambda?: LocalFunction;
  mayPass: () => boolean;
}

/** The template's routes, each with its function and its throttle. */
export function readRoutes(deployment: Deployment, functions: Functions): Route[] {
  const [stage] = deployment.all<Stage>('AWS::ApiGatewayV2::Stage') as [Stage & { id: string }];
  const integrations = deployment.all<{ IntegrationUri: string }>('AWS::ApiGatewayV2::Integration');
  return deployment
    .all<{ RouteKey: string; Target: string }>('AWS::ApiGatewayV2::Route')
    .map(({ RouteKey, Target }) => ({
      key: RouteKey,
      pattern: new RegExp(`^${RouteKey.replace('ANY', '[A-Z]+').replace('{proxy+}', '.*')}$`),
      lambda: functions.get(integrations.find(({ id }) => Target === `integrations/${id}`)?.IntegrationUri ?? '')
        ?.lambda,
      mayPass: createThrottle(stage.RouteSettings?.[RouteKey] ?? stage.DefaultRouteSettings),
    }));
}

/** A token bucket. Returns a function that says whether one more request may pass. */
function createThrottle({ ThrottlingRateLimit: rate, ThrottlingBurstLimit: burst }: Throttle) {
  let [tokens, at] = [burst, Date.now()];
  return () => {
    [tokens, at] = [Math.min(burst, tokens + ((Date.now() - at) * rate) / 1000), Date.now()];
    return tokens >= 1 && tokens-- > 0;
  };
}

/** Turns HTTP requests into events as an HTTP API does, under its throttles and with its access log. */
export function startApiGateway(
  deployment: Deployment,
  routes: readonly Route[],
  { port, onAccess }: { port?: number; onAccess?: (line: string) => void },
): Promise<Listening> {
  const [stage] = deployment.all<Stage>('AWS::ApiGatewayV2::Stage');
  return serve(async (request, bytes) => {
    const route = routes.find(({ pattern }) => pattern.test(`${request.method} ${request.url?.split('?')[0]}`));
    const reply = await answer(route, request, bytes);
    const context: Record<string, string | undefined> = { routeKey: route?.key, status: String(reply.status) };
    onAccess?.(
      stage?.AccessLogSettings.Format.replace(/\$context\.(\w+)/g, (_, name: string) => context[name] ?? '-') ?? '',
    );
    return reply;
  }, port);
}

async function answer(
  route: Route | undefined,
  { method, url = '', headers }: IncomingMessage,
  bytes: Buffer,
): Promise<Reply> {
  if (!route?.lambda) return json(404, { message: 'Not Found' });
  if (!route.mayPass()) return json(429, { message: 'Too Many Requests' });

  const isBase64Encoded = bytes.length > 0 && !(TEXT_LIKE.test(headers['content-type'] ?? '') && isUtf8(bytes));
  const body = bytes.toString(isBase64Encoded ? 'base64' : 'utf8') || undefined;
  if ((body?.length ?? 0) > MAX_INVOCATION_BYTES) return json(413, { message: 'Request Entity Too Large' });
  const [rawPath, rawQueryString = ''] = url.split(/\?(.*)/);
  const event = {
    version: '2.0',
    routeKey: route.key,
    rawPath,
    rawQueryString,
    headers: { ...headers, 'x-forwarded-proto': 'http' },
    requestContext: { http: { method } },
    body,
    isBase64Encoded,
  };
  try {
    const result = (await route.lambda.invoke(event)) as APIGatewayProxyStructuredResultV2;
    return {
      status: result.statusCode ?? 200,
      headers: result.headers as Record<string, string>,
      body: result.body ?? '',
    };
  } catch {
    return json(500, { message: 'Internal Server Error' });
  }
}
