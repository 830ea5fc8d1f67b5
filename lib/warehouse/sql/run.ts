import pMap from 'p-map';
import { EngineError, runQuery, type Athena, type QueryResult } from '../../store/athena/athena.js';
import { UserError } from '../../values/faults.js';
import { compile, modelOf, type Model, type Project, type View } from './compile.js';

export interface Warehouse {
  athena: Athena;
  project: Project;
}

/** `message` may quote an event's data, so it is only for the operator's terminal. `safe` may be logged and stored. */
export class QueryFailed extends UserError {
  constructor(
    message: string,
    readonly safe: string = message,
  ) {
    super(message);
  }
}

/** Runs a model, given its name, or a query, given its SQL. If Athena refuses it, the error names the file at fault. */
export async function runSelect(
  warehouse: Warehouse,
  what: string | Model,
  view: View,
  warn?: (text: string) => void,
): Promise<QueryResult> {
  const { athena, project } = warehouse;
  const [name, source] = typeof what === 'string' ? [what, modelOf(project, what)] : [undefined, what];
  if (!source)
    throw new UserError(`There is no models/${name}.sql. The models are ${Object.keys(project.models).join(', ')}.`);
  const { sql, uses, readsRaw } = compile(source, project, view, name);
  if (readsRaw && (view.since ?? view.until))
    warn?.('--since and --until limit activity, but this also reads all of the raw events table.');
  try {
    return await runQuery(athena, sql);
  } catch (error) {
    if (!(error instanceof EngineError)) throw error;
    for (const used of [...uses, ...(name ? [name] : [])]) {
      const fault = await faultIn(warehouse, used);
      if (fault) throw new QueryFailed(fault);
    }
    const where = source.file + (name && uses.length > 0 ? ', or a model that it reads,' : '');
    throw new QueryFailed(`${where} failed: ${error.message}`, `${where} failed as it read the events`);
  }
}

/** Has Athena check a model's names and types with `LIMIT 0`, which reads no data. Returns the error, if there is one. */
async function faultIn({ athena, project }: Warehouse, name: string): Promise<string | undefined> {
  const model = modelOf(project, name) as Model;
  try {
    await runQuery(athena, `SELECT * FROM (${compile(model, project, {}, name).sql}) model LIMIT 0`);
    return undefined;
  } catch (error) {
    if (error instanceof EngineError) return `${model.file} failed: ${error.message}`;
    throw error;
  }
}

/** Checks every model. A model that reads a faulty one fails with the same error, so only the first is reported. */
export async function faultsInModels(warehouse: Warehouse): Promise<string[]> {
  const models = Object.entries(warehouse.project.models);
  const faults = new Map(
    await pMap(models, async ([name]) => [name, await faultIn(warehouse, name)] as const, { concurrency: 3 }),
  );
  return models.flatMap(([name, model]) => {
    const { uses } = compile(model, warehouse.project, {}, name);
    return uses.some((used) => faults.get(used)) ? [] : (faults.get(name) ?? []);
  });
}

/**
 * Has Athena read one record, and returns whether the archive had one. Unlike `LIMIT 0`, this needs the table's
 * definition, the bucket and its encryption key all to work.
 */
export async function readsARecord({ athena, project }: Warehouse): Promise<boolean> {
  const { pages } = await runQuery(
    athena,
    compile({ file: 'The check', sql: 'SELECT * FROM events LIMIT 1' }, project).sql,
  );
  for await (const rows of pages) if (rows.length > 0) return true;
  return false;
}
