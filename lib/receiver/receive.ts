import type { APIGatewayProxyEventV2 } from 'aws-lambda';
import { isSignedBy, readSignature } from '../sources/signature.js';
import { MAX_BODY_BYTES, type WebhookSource } from '../sources/source.js';
import type { Envelope } from '../store/queue/envelope.js';
import type { SecretCache } from '../store/secrets/cache.js';
import { decodeSigningSecrets } from '../store/secrets/formats.js';
import type { Telemetry } from '../store/telemetry/telemetry.js';

export interface HookContext {
  source: WebhookSource;
  secret: SecretCache;
  readSecret: () => Promise<string>;
  enqueue: (envelope: Envelope) => Promise<void>;
  telemetry: Telemetry;
}

export const ANSWERS = {
  accepted: 200,
  'bad-signature': 401,
  'too-large': 413,
  // 503 is the one failure that does not make Customer.io pause its reports for an hour.
  'secret-not-set': 503,
  unavailable: 503,
} as const;
export type Result = keyof typeof ANSWERS;

/** Checks a webhook's signature and puts its bytes on the queue, unparsed. Rejects if an AWS call fails. */
export async function receive(request: APIGatewayProxyEventV2, context: HookContext): Promise<Result> {
  const { source, telemetry } = context;
  const receivedAt = new Date();
  const body = Buffer.from(request.body ?? '', request.isBase64Encoded ? 'base64' : 'utf8');
  const signatureCheck = await verify(request, body, context);

  if (body.length > MAX_BODY_BYTES) {
    if (signatureCheck === 'signed') telemetry.count('SignedBodiesTooLarge');
    return 'too-large';
  }
  if (signatureCheck === 'secret-not-set') return signatureCheck;
  if (signatureCheck !== 'signed') {
    // Unsigned requests to Customer.io's reports route must not page a team that does not use that route.
    if (signatureCheck === 'wrong' || source === 'smp') telemetry.count('BadSignatures');
    return 'bad-signature';
  }
  await context.enqueue({ source, receivedAt, body });
  return 'accepted';
}

async function verify({ headers }: APIGatewayProxyEventV2, body: Buffer, { source, secret, readSecret }: HookContext) {
  const signature = readSignature(source, headers);
  if (!signature) return 'unsigned';
  const check = (text: string) => {
    const secrets = decodeSigningSecrets(text);
    if (secrets.length === 0) return 'secret-not-set';
    return secrets.some(({ value }) => isSignedBy(value, body, signature)) ? 'signed' : 'wrong';
  };
  // SMP sends its test event seconds after a new secret is saved, so on a mismatch the cached secret is read again.
  return check(await secret.get(readSecret)) === 'signed' ? 'signed' : check(await secret.reread(readSecret));
}
