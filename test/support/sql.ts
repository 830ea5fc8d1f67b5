import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { allRows, query } from '../../lib/operator/sql/query.js';
import { typeOfCall } from '../../lib/sources/tracking/call.js';
import { loadModels } from '../../lib/stack/bundling/load-models.js';
import { compile } from '../../lib/warehouse/sql/compile.js';
import { archived } from './archive.js';
import { tempFile } from './files.js';
import type { TestRelay } from './relay.js';

export function writeModels(folder: string, models: Record<string, string>) {
  mkdirSync(join(folder, 'models'), { recursive: true });
  for (const [name, sql] of Object.entries(models)) tempFile(`${name}.sql`, sql, join(folder, 'models'));
}

/** The rows of SQL, or of a model, through the real SDK and the local stand-in. */
export function rowsOf({ stores, folder }: TestRelay, sql: string, period = {}) {
  const what = /^\w+$/.test(sql) ? sql : { file: 'The query', sql };
  return query(stores, what, { config: join(folder, 'relay.config.ts'), ...period }, allRows);
}

/** A tracking call as the consumer would have archived it. */
export function archivedCall(source: string, call, time: number, rest = {}) {
  const sent = { id: call.messageId, type: typeOfCall(source, call), createdAt: new Date(time).toISOString() };
  return archived(sent, { source, payload: JSON.stringify(call), ...rest });
}

/** The compiled SQL of every model beside a config. */
export function compileAll(config: string, settings = {}) {
  const project = {
    models: loadModels(config),
    database: 'db',
    personKeys: ['userId'],
    sessionMinutes: 30,
    retentionDays: 90,
    ...settings,
  };
  return Object.entries(project.models).map(
    ([name, model]) => compile(model, project, { since: new Date(), withoutBrowsers: true }, name).sql,
  );
}
