import { spawn } from 'node:child_process';
import { Option } from 'commander';
import type { Inspector } from '../inspector/server.js';
import type { Connection } from '../operator/connection.js';
import { flag, wholeNumber } from './options.js';

/** Serves the inspector, and with `open` also shows it in the browser. */
export async function serveInspector(
  relay: Connection,
  options: { port?: number; config: string; open?: boolean },
): Promise<Inspector> {
  const inspector = await (await import('../inspector/server.js')).startInspector(relay, options);
  // The user's rules run in this process. They need Lambda's time zone, and their unhandled rejections must not stop it.
  process.env.TZ = 'UTC';
  process.on('unhandledRejection', () => undefined);
  if (!options.open) return inspector;
  const openers: Record<string, string[]> = { darwin: ['open'], win32: ['rundll32', 'url.dll,FileProtocolHandler'] };
  const [command = '', ...args] = openers[process.platform] ?? ['xdg-open'];
  // The link is printed too, so there is nothing to do if no browser opens.
  spawn(command, [...args, inspector.url], { stdio: 'ignore', detached: true })
    .on('error', () => undefined)
    .unref();
  return inspector;
}

export const inspectorFlags = (): Option[] => [
  flag('--port <number>', "the page's port; by default any that is free", wholeNumber(65_535)),
  flag('--no-open', 'only print the link'),
];
