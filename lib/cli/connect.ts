import type { Connection, Observer } from '../operator/connection.js';
import { UserError } from '../values/faults.js';
import { onInterrupt } from './interrupt.js';
import type { RelayOptions } from './options.js';
import { withProgress } from './progress.js';
import { prompt } from './prompt.js';
import { note } from './terminal.js';

/** Shows an operation's progress and warnings on standard error, and passes Ctrl-C on to it. */
export const TERMINAL: Observer = { progress: withProgress, warn: note, onInterrupt };

/** Finds the relay that the options name, and prints its name on standard error. */
export async function connect(options: RelayOptions & { source?: string | string[] }): Promise<Connection> {
  const location = options.local
    ? (await import('../local/address.js')).locateRunning()
    : await (await import('../operator/locate.js')).locateStack(options, askMfaCode);
  note(`Using ${location.label}.`);
  const relay = (await import('../operator/connection.js')).openConnection(location, TERMINAL);
  if (options.source) await (await import('../operator/sources.js')).checkSources(relay, [options.source].flat());
  return relay;
}

async function askMfaCode(serial: string): Promise<string> {
  if (process.stdin.isTTY) return prompt('shown', (ask) => ask(`MFA code for ${serial}: `));
  throw new UserError(
    'This AWS profile needs an MFA code, and there is no terminal to ask on; export credentials first, for example with "aws configure export-credentials".',
  );
}
