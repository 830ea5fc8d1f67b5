// A relay with every option on. When the config or the construct gains an option, add it here, and both cfn-lint and the
// deployment on ministack will judge it.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { configFile, tempFile, tempFolder } from '../support/files.js';

export const SETTINGS = {
  alarms: { emails: ['ops@example.com'] },
  tracking: { browser: { key: 'shop-web', origins: ['https://app.example.com'] } },
  syncs: [{ model: 'event_counts', key: 'type', every: '1h' }],
};

const MODELS = { event_counts: 'SELECT type, count(*) AS events FROM events GROUP BY type' };

/** Writes the config and its models into a new folder, and gives the config's path. */
export function everythingOnConfig(): string {
  const folder = tempFolder();
  mkdirSync(join(folder, 'models'));
  for (const [name, sql] of Object.entries(MODELS)) tempFile(`models/${name}.sql`, sql, folder);
  return configFile(SETTINGS, folder);
}
