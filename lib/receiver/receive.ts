import type { APIGatewayProxyEventV2 } from 'aws-lambda';
import type { Scheme } from '../sources/schemes.js';
import { metadataOf } from '../sources/sender.js';
import { isSignedBy, readSignature } from '../sources/signature.js';
import { isSender, MAX_BODY_BYTES, type Source } from '../sources/source.js';
import type { Envelope } from '../store/queue/envelope.js';
import type { SecretCache } from '../store/secrets/cache.js';
import { decodeSigningSecrets } from '../store/secrets/formats.js';
import type { Telemetry } from '../store/telemetry/telemetry.js';

export interface HookContext {
  source: Source;
  scheme: Scheme;
  secret: SecretCache;
  readSecret: () => Promise<string>;
  enqueue: (envelope: Envelope) => Promise<void>;
  telemetry: Telemetry;
}

export const ANSWERS = {
  accepted: 200,
  'bad-signature': 401,
  'stale-signature': 401,
  'too-large': 413,
  // 503 is the one failure that does not make Customer.io pause its reports for an hour.
  'secret-not-set': 503,
  unavailable: 503,
} as const;
export type Result = keyof typeof ANSWERS;

/** Checks a webhook's signature and puts its bytes on the queue, unparsed. Rejects if an AWS call fails. */
export async function receive(request: APIGatewayProxyEventV2, context: HookContext): Promise<Result> {
  const { source, scheme, telemetry } = context;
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
    if (signatureCheck === 'wrong' || source !== 'customerio') telemetry.count('BadSignatures');
    return signatureCheck === 'stale' ? 'stale-signature' : 'bad-signature';
  }
  const metadata = isSender(source) ? metadataOf(scheme, request.headers) : undefined;
  await context.enqueue({ source, receivedAt, metadata, body });
  return 'accepted';
}

async function verify({ headers }: APIGatewayProxyEventV2, body: Buffer, { scheme, secret, readSecret }: HookContext) {
  const signature = readSignature(scheme, headers);
  if (!signature) return 'unsigned';
  const check = (text: string) => {
    const secrets = decodeSigningSecrets(text);
    if (secrets.length === 0) return 'secret-not-set';
    if (!secrets.some(({ value }) => isSignedBy(scheme, value, body, signature))) return 'wrong';
    return signature.isFresh ? 'signed' : 'stale';
  };
  // SMP sends its test event seconds after a new secret is saved, so on a mismatch the cached secret is read again.
  return check(await secret.get(readSecret)) === 'signed' ? 'signed' : check(await secret.reread(readSecret));
}
