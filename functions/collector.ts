import type { APIGatewayProxyEventV2, APIGatewayProxyStructuredResultV2 } from 'aws-lambda';
import { BrowserRate } from '../lib/receiver/browser-rate.js';
import { collect, corsHeaders } from '../lib/receiver/collect.js';
import { withDeadline } from '../lib/receiver/deadline.js';
import type { BrowserSettings } from '../lib/rules/config.js';
import { RequestRefused } from '../lib/sources/tracking/request.js';
import { errorName } from '../lib/store/aws.js';
import type { CollectorEnvironment } from '../lib/store/environment.js';
import { createSqsClient, enqueueAll } from '../lib/store/queue/queue.js';
import { SecretCache } from '../lib/store/secrets/cache.js';
import { createSecretsClient, readSecret } from '../lib/store/secrets/vault.js';
import { guarded } from '../lib/store/telemetry/crashes.js';
import { Telemetry } from '../lib/store/telemetry/telemetry.js';

/** Long enough to queue the largest batch, and shorter than the 10 s that tracking SDKs wait for an answer. */
const DEADLINE_MS = 8000;

const env = process.env as CollectorEnvironment;
const browser = (JSON.parse(env.BROWSER) as BrowserSettings | null) ?? undefined;
const browserRate = new BrowserRate(Number(env.REQUESTS_PER_SECOND));
const sqs = createSqsClient();
const secretsManager = createSecretsClient();
const secret = new SecretCache();

export const handler = guarded(answer);

async function answer(request: APIGatewayProxyEventV2): Promise<APIGatewayProxyStructuredResultV2> {
  const telemetry = new Telemetry(env.RELAY_NAME);
  let statusCode = 200;
  let body: object;
  try {
    body = await withDeadline(DEADLINE_MS, (limit) =>
      collect(request, {
        browser,
        browserRate,
        secret,
        telemetry,
        readSecret: async () => (await readSecret({ client: secretsManager, limit }, env.TRACKING_SECRET_ARN)).text,
        enqueue: (calls) => enqueueAll({ client: sqs, url: env.QUEUE_URL, limit }, calls),
      }),
    );
  } catch (error) {
    const refused = error instanceof RequestRefused;
    const { status, message } = refused
      ? error
      : new RequestRefused(503, 'The calls could not be stored; send them again.');
    // The Python SDKs read `code` and `message`. Without them, they retry a refused request for a long time.
    [statusCode, body] = [status, { success: false, error: message, code: String(status), message }];
    if (!refused) telemetry.count('CollectorFailures');
    const cause = refused ? undefined : errorName(error);
    telemetry.log(refused ? 'WARN' : 'ERROR', 'refused', { source: 'tracking', status, reason: message, cause });
  }
  await telemetry.flush();
  const headers = { 'content-type': 'application/json', ...corsHeaders(request, browser) };
  return { statusCode, headers, body: JSON.stringify(body) };
}
