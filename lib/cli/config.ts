import { existsSync } from 'node:fs';
import { Command } from 'commander';
import type { CheckedConfig } from '../rules/check-config.js';
import { note } from './terminal.js';

/** Loads the file that --config names. Returns undefined if the flag was not given and relay.config.ts does not exist. */
export async function configIfAny(command: Command): Promise<CheckedConfig | undefined> {
  const { config } = command.opts<{ config: string }>();
  if (command.getOptionValueSource('config') !== 'cli' && !existsSync(config)) return undefined;
  return (await import('../stack/bundling/load-config.js')).loadConfig(config);
}

/** Runs work on a config's rules in Lambda's time zone, and then warns of the variables that they would lack there. */
export async function withLambdaRules<Result>(
  file: string,
  work: (config: CheckedConfig) => Promise<Result>,
): Promise<Result> {
  process.env.TZ = 'UTC';
  const config = (await import('../stack/bundling/load-config.js')).loadConfig(file);
  try {
    return await work(config);
  } finally {
    config.warnings().forEach(note);
  }
}
