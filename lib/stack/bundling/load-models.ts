import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { decodeText } from '../../files/text.js';
import { MODEL_NAME, type SyncSettings } from '../../rules/config.js';
import { UserError } from '../../values/faults.js';
import { compile, modelOf, type Model, type Project } from '../../warehouse/sql/compile.js';
import { CODE_ROOT } from '../package.js';

export function modelsFolder(config: string): string {
  return join(dirname(resolve(config)), 'models');
}

/** The paths of the SQL files in a folder. Names that start with a dot, such as editors' backups, are left out. */
export function modelFiles(folder: string): string[] {
  const names = existsSync(folder) ? readdirSync(folder) : [];
  return names
    .filter((name) => /^[^.].*\.sql$/i.test(name))
    .sort()
    .map((name) => join(folder, name));
}

/** Reads the shipped models and the user's, from `models/` beside the config. A user's model replaces a shipped one of the same name. */
export function loadModels(config: string): Project['models'] {
  const read = (folder: string, label: string) =>
    modelFiles(folder).map((path): [string, Model] => {
      const name = path.slice(folder.length + 1, -'.sql'.length);
      const file = `${label}${name}.sql`;
      if (!MODEL_NAME.test(name) || name === 'events')
        throw new UserError(
          `${file} needs another name: lower-case letters, digits and underscores, and not "events".`,
        );
      const sql = decodeText(readFileSync(path), () => undefined, file);
      if (sql.includes('\uFFFD')) throw new UserError(`${file} has a damaged character; save it as UTF-8.`);
      return [name, { file, sql }];
    });
  return Object.fromEntries([
    ...read(join(CODE_ROOT, 'lib', 'warehouse', 'models'), 'the shipped '),
    ...read(modelsFolder(config), 'models/'),
  ]);
}

/** Throws for a cycle, an unknown model, or a file that is not one `SELECT`. */
export function checkModels(project: Project, syncs: readonly SyncSettings[]): void {
  for (const [name, model] of Object.entries(project.models)) compile(model, project, {}, name);
  for (const { model } of syncs)
    if (!modelOf(project, model))
      throw new UserError(`The config syncs "${model}", but there is no models/${model}.sql beside it.`);
}
