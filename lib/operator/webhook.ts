import { schemeOf, type Headers, type Scheme } from '../sources/schemes.js';
import { withSignature } from '../sources/signature.js';
import { isTracking, type Source } from '../sources/source.js';
import { sendersIn, senderUrlOf, type Outputs } from '../stack/outputs.js';
import { decodeSigningSecrets } from '../store/secrets/formats.js';
import { UserError } from '../values/faults.js';
import type { Connection } from './connection.js';
import { readStored } from './secrets.js';

/** The names in `secrets set` that are not their source's own. */
const SECRET_NAMES = new Map([
  ['customerio', 'customerio-webhook'],
  ['server', 'tracking'],
]);

/** Where a source posts its webhooks, and how it signs them. */
export function findHook(outputs: Outputs, source: Source): { url: string; scheme: Scheme } {
  if (source === 'smp') return { url: outputs.WebhookUrl, scheme: schemeOf('smp') };
  if (source === 'customerio') return { url: outputs.ReportsUrl, scheme: schemeOf('customerio') };
  const senders = sendersIn(outputs);
  const sender = senders.get(source);
  if (sender) return { url: senderUrlOf(outputs, source), scheme: sender.scheme };
  throw new UserError(
    `This relay has no sender ${source}. It takes webhooks from ${['smp', 'customerio', ...senders.keys()].join(', ')}. Add it to "senders" in the config, and deploy.`,
  );
}

/** The signing secret or the write key that a sender would use. */
export async function currentSecret(relay: Connection, source: Source): Promise<string> {
  if (source === 'browser') {
    if (relay.outputs.TrackingBrowserKey) return relay.outputs.TrackingBrowserKey;
    throw new UserError('This relay takes no calls from browsers. Add tracking.browser to its config, and deploy.');
  }
  const name = SECRET_NAMES.get(source) ?? source;
  const [secret] = decodeSigningSecrets((await readStored(relay, name)).text);
  if (!secret) throw new UserError(`There is no secret to sign with; run "smp-relay secrets set ${name}".`);
  return secret.value;
}

/** Posts a body as its sender would, and gives the status of the answer. A call's own `type` outranks the path's. */
export async function postWebhook(
  outputs: Outputs,
  source: Source,
  secret: string,
  body: Buffer,
  { path = '/v1/track', headers: given }: { path?: string; headers?: Headers } = {},
): Promise<number> {
  const hook = isTracking(source) ? undefined : findHook(outputs, source);
  const [url, proof] = hook
    ? [hook.url, withSignature(hook.scheme, secret, body, given)]
    : [outputs.TrackingUrl + path, { authorization: `Basic ${Buffer.from(`${secret}:`).toString('base64')}` }];
  const headers = { 'content-type': 'application/json', ...proof };
  try {
    const response = await fetch(url, { method: 'POST', headers, body, signal: AbortSignal.timeout(10_000) });
    await response.arrayBuffer();
    return response.status;
  } catch {
    throw new UserError(`${url} did not answer; check your connection.`);
  }
}
