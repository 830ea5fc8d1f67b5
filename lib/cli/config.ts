import { existsSync } from 'node:fs';
import { Command } from 'commander';
import type { CheckedConfig } from '../rules/check-config.js';

/** The config of --config. Nothing, if the flag was not given and the usual file is not here. */
export async function configIfAny(command: Command): Promise<CheckedConfig | undefined> {
  const { config } = command.opts<{ config: string }>();
  if (command.getOptionValueSource('config') !== 'cli' && !existsSync(config)) return undefined;
  return (await import('../stack/bundling/load-config.js')).loadConfig(config);
}
