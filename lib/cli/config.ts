import { existsSync } from 'node:fs';
import { Command } from 'commander';
import type { CheckedConfig } from '../rules/check-config.js';

/** Loads the file that --config names. Returns undefined if the flag was not given and relay.config.ts does not exist. */
export async function configIfAny(command: Command): Promise<CheckedConfig | undefined> {
  const { config } = command.opts<{ config: string }>();
  if (command.getOptionValueSource('config') !== 'cli' && !existsSync(config)) return undefined;
  return (await import('../stack/bundling/load-config.js')).loadConfig(config);
}
