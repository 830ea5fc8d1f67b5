import type { Credentials } from '../customerio/endpoints.js';
import { ruleSecretsIn, SECRET_OUTPUTS, sendersIn } from '../stack/outputs.js';
import {
  decodeSigningSecrets,
  encodeCredentials,
  encodeRuleSecret,
  rotateSigningSecret,
} from '../store/secrets/formats.js';
import { hasValue, readSecret, writeSecret } from '../store/secrets/vault.js';
import { UserError } from '../values/faults.js';
import { MIN_SECRET_LENGTH } from '../values/redact.js';
import type { Connection } from './connection.js';
import { credentialsFault } from './customerio.js';

/** One of a relay's secrets. Its kind says how it is asked for and stored. */
export interface SecretSlot {
  name: string;
  arn: string;
  kind: 'signing' | 'credentials' | 'rule';
}

/** Finds a secret by its name in `secrets set`. The error does not repeat a wrong name, which may be a secret given by mistake. */
export function findSecret({ outputs }: Connection, name: string): SecretSlot {
  const own = Object.entries(SECRET_OUTPUTS).flatMap(([name, output]): SecretSlot[] =>
    outputs[output] ? [{ name, arn: outputs[output], kind: name === 'customerio' ? 'credentials' : 'signing' }] : [],
  );
  const all = [
    ...own,
    ...Array.from(sendersIn(outputs), ([name, { secretArn }]): SecretSlot => ({
      name,
      arn: secretArn,
      kind: 'signing',
    })),
    ...Array.from(ruleSecretsIn(outputs), ([name, arn]): SecretSlot => ({ name, arn, kind: 'rule' })),
  ];
  const found = all.find((slot) => slot.name === name);
  if (found) return found;
  throw new UserError(
    name === 'tracking'
      ? 'This relay takes no tracking calls. Add "tracking: {}" to its config, and deploy.'
      : `This relay has no secret of that name. It has ${all.map((slot) => slot.name).join(', ')}. For a rule's secret or a sender's, add its name to "secrets" or "senders" in the config, and deploy.`,
  );
}

export async function isSet({ vault }: Connection, { arn, kind }: SecretSlot): Promise<boolean> {
  // Only the consumer may read a rule's secret.
  return kind === 'rule' ? hasValue(vault, arn) : (await readSecret(vault, arn)).text !== '';
}

export async function readStored(relay: Connection, name: string): ReturnType<typeof readSecret> {
  return readSecret(relay.vault, findSecret(relay, name).arn);
}

/** Stores a signing secret, a rule's secret, or credentials that Customer.io accepts. `grace` is in milliseconds. */
export async function storeSecret(
  relay: Connection,
  name: string,
  secret: string | Credentials,
  { grace, dryRun }: { grace: number; dryRun?: boolean },
): Promise<{ oldValidUntil: string | null }> {
  const { arn, kind } = findSecret(relay, name);
  const fault = typeof secret !== 'string' && (await credentialsFault(relay.outputs, secret));
  if (fault) throw new UserError(`Nothing was stored: ${fault.detail}. ${fault.fix}`);
  if (name === 'tracking' && secret === relay.outputs.TrackingBrowserKey)
    throw new UserError("Nothing was stored: that is the browser's key, which is public.");
  const wrongForm = typeof secret === 'string' && sendersIn(relay.outputs).get(name)?.scheme.secretFault?.(secret);
  if (wrongForm) throw new UserError(`Nothing was stored: ${wrongForm}.`);
  if (kind === 'rule' && typeof secret === 'string' && secret.length < MIN_SECRET_LENGTH)
    relay.warn(
      `A value of under ${MIN_SECRET_LENGTH} characters cannot be told from other text, so it is not taken out of errors.`,
    );
  let text: string;
  if (typeof secret !== 'string') text = encodeCredentials(secret);
  else if (kind === 'rule') text = encodeRuleSecret(secret);
  else text = rotateSigningSecret((await readSecret(relay.vault, arn)).text, secret, grace);
  if (!dryRun) await writeSecret(relay.vault, arn, text);
  return { oldValidUntil: decodeSigningSecrets(text)[1]?.expiresAt ?? null };
}
