import { UserError } from '../../values/faults.js';
import { publishAddress } from '../address.js';
import { credentialsFrom, secretsFrom } from '../deployment/initial-secrets.js';
import { json } from '../http.js';
import { startLocalRelay, type LocalRelay } from '../relay.js';
import { prepareWatch } from './watch.js';

export interface DevOptions {
  port: number;
  config: string;
  customerioUrl?: string;
  live?: boolean;
  slow?: number;
  fail?: number;
}

/** Starts a local relay that `--local` can find from this folder, and that reloads when its config changes. */
export async function startDev(
  options: DevOptions,
  onLog: (line: string) => void,
  onReload: (fault?: unknown) => void,
): Promise<LocalRelay> {
  const { port, config, customerioUrl, live, slow = 0, fail = 0 } = options;
  const credentials = credentialsFrom(process.env);
  if (live && !credentials)
    throw new UserError('--live needs CUSTOMERIO_API_KEY, or CUSTOMERIO_SITE_ID and CUSTOMERIO_TRACK_API_KEY.');
  const generated = secretsFrom(process.env);
  const secrets = live ? { ...generated, customerio: credentials } : generated;
  const customerio = live ? 'live' : customerioUrl && originOf(customerioUrl);
  const startWatching = prepareWatch(config, onLog);
  const local = await startLocalRelay({ config, port, secrets, customerio, onLog, showSent: true });
  const { simulator } = local;
  simulator.latencyMs = slow;
  simulator.interfere = (_request, apply) => (Math.random() * 100 < fail ? json(500, {}) : apply());
  try {
    process.on('exit', publishAddress(local));
    const stopWatching = startWatching(() => local.reload().then(() => void publishAddress(local)), onReload);
    return { ...local, stop: () => (stopWatching(), local.stop()) };
  } catch (error) {
    await local.stop();
    throw error;
  }
}

function originOf(url: string): string {
  if (!/^https?:\/\//.test(url) || !URL.canParse(url))
    throw new UserError('--customerio-url must be an origin such as http://127.0.0.1:4010.');
  return new URL(url).origin;
}
