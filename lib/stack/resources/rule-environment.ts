import { ConfigError } from '../../rules/check-config.js';
import type { Settings } from '../../rules/config.js';
import type { ConsumerEnvironment } from '../../store/environment.js';

/** Lambda refuses or sets these names, or they would change how the relay reaches AWS. */
const RESERVED = /^(AWS_|LAMBDA_|(TZ|PATH|RULE_SECRET_ARNS)$)/;
/** Lambda allows 4 KB of variables in all. This is what is left after the relay's own, even with long names. */
const MAX_BYTES = 2600;
/** About the most that a secret's ARN takes. The ARN is not known at synth. */
export const ARN_BYTES = 140;

/** The variables in the config's `env`, with their values from this shell. One that is not set here is not set in Lambda. */
export function copyFromShell({ env, secrets }: Settings, own: ConsumerEnvironment): Record<string, string> {
  const reserved = env.filter((name) => RESERVED.test(name) || name in own);
  if (reserved.length > 0)
    throw new ConfigError(`The config's env may not have ${reserved.join(' or ')}, which Lambda or the relay sets.`);
  const copied = Object.fromEntries(Object.entries(process.env).filter(([name]) => env.includes(name)));
  const bytes = Buffer.byteLength(JSON.stringify([copied, secrets])) + secrets.length * ARN_BYTES;
  if (bytes > MAX_BYTES)
    throw new ConfigError(
      `The config's env and secrets take ${bytes} bytes of Lambda's environment, and there is room for ${MAX_BYTES}. Each secret takes about ${ARN_BYTES}. Move a long value into a secret, or several secrets into one.`,
    );
  return copied as Record<string, string>;
}
