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
export async function faultIn({ athena, project }: Warehouse, name: string): Promise<string | undefined> {
  const model = modelOf(project, name) as Model;
  try {
    await runQuery(athena, `SELECT * FROM (${compile(model, project, {}, name).sql}) model LIMIT 0`);
    return undefined;
  } catch (error) {
    if (error instanceof EngineError) return `${model.file} failed: ${error.message}`;
    throw error;
  }
}
