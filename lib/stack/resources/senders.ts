import { ConfigError } from '../../rules/check-config.js';
import type { Settings } from '../../rules/config.js';
import type { DeployedSenders } from '../../store/environment.js';
import { ARN_BYTES } from './rule-environment.js';
import type { Storage } from './storage.js';

/** Lambda allows 4 KB of variables in all. This is what is left after the receiver's own, even with long names. */
const MAX_BYTES = 3400;

/** The config's `senders` with their secrets' ARNs, as JSON for the receiver and the command. Undefined if there are none. */
export function describeSenders({ senders }: Settings, { senderSecretArns }: Storage): string | undefined {
  const all = Object.entries(senders);
  if (all.length === 0) return undefined;
  const describe = (arnOf: (name: string) => string) =>
    JSON.stringify(all.map(([name, settings]) => [name, settings, arnOf(name)]) satisfies DeployedSenders);
  const bytes = Buffer.byteLength(describe(() => '')) + all.length * ARN_BYTES;
  if (bytes > MAX_BYTES)
    throw new ConfigError(
      `The config's senders take ${bytes} bytes of Lambda's environment, and there is room for ${MAX_BYTES}, or about 20 senders. Move some to a second relay.`,
    );
  return describe((name) => senderSecretArns[name] ?? '');
}
