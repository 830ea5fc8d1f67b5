import { loadModels } from '../../stack/bundling/load-models.js';
import { personKeysIn } from '../../stack/outputs.js';
import { createAthenaClient, type QueryResult } from '../../store/athena/athena.js';
import { UserError } from '../../values/faults.js';
import type { Model } from '../../warehouse/sql/compile.js';
import { runSelect, type Warehouse } from '../../warehouse/sql/run.js';
import { limit, type Connection } from '../connection.js';
import type { Period } from '../filters.js';

/** The relay's Athena, with the models beside `config` and the settings that were deployed. */
export function openWarehouse({ aws, outputs }: Connection, config: string, signal?: AbortSignal): Warehouse {
  const { Workgroup: workgroup, ArchiveTable, SessionMinutes, RetentionDays } = outputs;
  if (!workgroup || !ArchiveTable)
    throw new UserError('This relay has no Athena workgroup. Deploy this release, and without "catalog: false".');
  return {
    athena: { client: createAthenaClient(aws), workgroup, limit, signal },
    project: {
      models: loadModels(config),
      database: ArchiveTable.split('.')[0] ?? '',
      personKeys: personKeysIn(outputs),
      sessionMinutes: Number(SessionMinutes),
      retentionDays: Number(RetentionDays),
    },
  };
}

/** Runs a model by its name, or else SQL, and hands its result to `read`. An interruption stops the query in Athena. */
export async function query<Value>(
  relay: Connection,
  what: string | Model,
  { config, since, until }: Period & { config: string },
  read: (result: QueryResult) => Promise<Value>,
): Promise<Value> {
  const stopping = new AbortController();
  const stopListening = relay.onInterrupt(() => stopping.abort(new UserError('Interrupted. The query was stopped.')));
  try {
    return await read(
      await runSelect(openWarehouse(relay, config, stopping.signal), what, { since, until }, relay.warn),
    );
  } finally {
    stopListening();
  }
}

export async function allRows({ pages }: QueryResult): Promise<Record<string, unknown>[]> {
  const rows = [];
  for await (const page of pages) rows.push(...page);
  return rows;
}

export interface Journey {
  /** The names of a session's first calls. */
  steps: string[];
  sessions: number;
  /** The journey's fraction of all sessions, from 0 to 1. */
  share: number;
}

const COMMONEST = `SELECT name, name_2, name_3, name_4, name_5, count(*) AS sessions, sum(count(*)) OVER () AS total
  FROM journeys WHERE sequence = 1 GROUP BY 1, 2, 3, 4, 5 ORDER BY sessions DESC, 1, 2, 3, 4, 5 LIMIT 15`;

export async function commonestJourneys(relay: Connection, options: Period & { config: string }): Promise<Journey[]> {
  const rows = await query(relay, { file: 'The query for journeys', sql: COMMONEST }, options, allRows);
  return rows.map(({ sessions, total, ...names }) => ({
    steps: Object.values(names).filter((name) => typeof name === 'string'),
    sessions: Number(sessions),
    share: Number(sessions) / Number(total),
  }));
}
