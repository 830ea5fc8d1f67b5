import type { APIGatewayProxyEventV2, APIGatewayProxyStructuredResultV2 } from 'aws-lambda';
import { withDeadline } from '../lib/receiver/deadline.js';
import { ANSWERS, receive, type Result } from '../lib/receiver/receive.js';
import { schemeOf } from '../lib/sources/schemes.js';
import { routeOf } from '../lib/sources/source.js';
import { errorName } from '../lib/store/aws.js';
import type { DeployedSenders, ReceiverEnvironment } from '../lib/store/environment.js';
import { createSqsClient, enqueue } from '../lib/store/queue/queue.js';
import { SecretCache } from '../lib/store/secrets/cache.js';
import { createSecretsClient, readSecret } from '../lib/store/secrets/vault.js';
import { guarded } from '../lib/store/telemetry/crashes.js';
import { Telemetry } from '../lib/store/telemetry/telemetry.js';

/** Customer.io waits 4 s for an answer and SMP waits 5 s. The rest of that time is left for a cold start. */
const DEADLINE_MS = 3200;

const env = process.env as ReceiverEnvironment;
const sqs = createSqsClient();
const secretsManager = createSecretsClient();
/** A secret is read only when its own route is called, so the number of senders adds nothing to an answer's time. */
const hooks = new Map(
  [
    ['smp', 'smp', env.SMP_SECRET_ARN] as const,
    ['customerio', 'customerio', env.REPORTS_SECRET_ARN] as const,
    ...(JSON.parse(env.SENDERS ?? '[]') as DeployedSenders),
  ].map(([source, settings, arn]) => [
    `POST ${routeOf(source)}`,
    { source, arn, scheme: schemeOf(settings), secret: new SecretCache() },
  ]),
);

export const handler = guarded(answer);

async function answer(request: APIGatewayProxyEventV2): Promise<APIGatewayProxyStructuredResultV2> {
  const hook = hooks.get(request.routeKey);
  // A deployment that removes a sender updates this function before it deletes the route.
  if (!hook) return { statusCode: 404 };
  const { source, arn, scheme, secret } = hook;
  const telemetry = new Telemetry(env.RELAY_NAME);
  let cause: string | undefined;

  const result = await withDeadline(DEADLINE_MS, (limit) =>
    receive(request, {
      source,
      telemetry,
      scheme,
      secret,
      readSecret: async () => (await readSecret({ client: secretsManager, limit }, arn)).text,
      enqueue: (envelope) => enqueue({ client: sqs, url: env.QUEUE_URL, limit }, envelope),
    }),
  ).catch((error: unknown): Result => {
    cause = errorName(error);
    return 'unavailable';
  });

  const statusCode = ANSWERS[result];
  if (result !== 'accepted')
    telemetry.log(statusCode >= 500 ? 'ERROR' : 'WARN', 'refused', {
      source,
      status: statusCode,
      reason: result,
      cause,
    });
  await telemetry.flush();
  return { statusCode, headers: { 'content-type': 'application/json' }, body: JSON.stringify({ result }) };
}
