import { randomUUID } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { Archive, createS3Client } from '../../store/archive/archive.js';
import { ARCHIVE_COLUMNS, type ObjectKey } from '../../store/archive/format.js';
import { within } from '../../store/aws.js';
import { DAY_MS, isoDay } from '../../values/dates.js';
import { messageOf } from '../../values/faults.js';
import { wellFormedJson } from '../../values/json.js';
import { mapToEnd } from '../../values/lists.js';
import type { AwsCall } from '../aws/endpoint.js';
import { call, json, type Reply } from '../http.js';
import type { Allows } from '../aws/policies.js';
import { awsError } from '../aws/secrets-manager.js';
import { arnOf, Deployment, REGION } from '../deployment/template.js';
import type { Answer, LocalTable } from './engine.js';

interface GlueTable {
  DatabaseName: string;
  TableInput: {
    Name: string;
    PartitionKeys: { Name: string }[];
    Parameters: Record<string, string>;
    StorageDescriptor: { Location: string; Columns: { Name: string; Type: string }[] };
  };
}

interface Execution {
  State: 'RUNNING' | 'SUCCEEDED' | 'FAILED' | 'CANCELLED';
  StateChangeReason?: string;
  scanned: number;
  answer?: Answer;
  stopping: AbortController;
}

const KEPT_RESULTS = 20;
/** A page of large rows ends early, since 1,000 of them could be longer than a string can be. */
const MAX_PAGE_TEXT = 10_000_000;

/** The four operations of Athena that the relay uses, on DuckDB. Like Athena, it reads with its caller's permissions. */
export class LocalAthena {
  private readonly executions = new Map<string, Execution>();

  constructor(private readonly current: () => { deployment: Deployment; allows: Allows; awsOrigin: string }) {}

  handle({ operation, input, principal }: AwsCall): Reply {
    if (operation === 'StartQueryExecution')
      return json(200, { QueryExecutionId: this.start(String(input.QueryString), principal) });
    const { QueryExecutionId, NextToken = 0 } = input;
    const execution = this.executions.get(String(QueryExecutionId));
    if (!execution) return awsError(400, 'InvalidRequestException', 'There is no such query');
    const { State, StateChangeReason, scanned, answer, stopping } = execution;
    if (operation === 'StopQueryExecution') return (stopping.abort(), json(200, {}));
    if (operation === 'GetQueryExecution')
      return json(200, {
        QueryExecution: {
          QueryExecutionId,
          Status: { State, StateChangeReason },
          Statistics: { DataScannedInBytes: scanned },
        },
      });
    if (operation !== 'GetQueryResults' || !answer)
      return awsError(400, 'InvalidRequestException', 'There are no results');

    const header = NextToken === 0 ? [answer.columns.map(({ Name }) => Name)] : [];
    const page = pageOf(answer, Number(NextToken), 1000 - header.length);
    const end = Number(NextToken) + page.length;
    const Rows = [...header, ...page].map((row) => ({
      Data: row.map((VarCharValue) => ({ VarCharValue })),
    }));
    return json(200, {
      ResultSet: { Rows, ResultSetMetadata: { ColumnInfo: answer.columns } },
      NextToken: end < answer.rowCount ? String(end) : undefined,
    });
  }

  close(): void {
    for (const { stopping } of this.executions.values()) stopping.abort();
  }

  private start(sql: string, principal: string): string {
    const id = randomUUID();
    const execution: Execution = { State: 'RUNNING', scanned: 0, stopping: new AbortController() };
    const finished = [...this.executions].filter(([, { State }]) => State !== 'RUNNING');
    for (const [old] of finished.slice(0, -KEPT_RESULTS)) this.executions.delete(old);
    this.executions.set(id, execution);
    const { signal } = execution.stopping;
    import('./engine.js')
      .then(({ answer }) => {
        const table = this.tableFor(principal, execution);
        return answer(sql, table, signal).catch((error: Error) => {
          // Earlier releases could archive half of an emoji, and DuckDB refuses a whole file for one.
          if (!/surrogate/i.test(error.message)) throw error;
          const download = async (folder: string) => (await table.download(folder)).map(mendFile);
          return answer(sql, { ...table, download }, signal);
        });
      })
      .then(
        (answer) => Object.assign(execution, { State: 'SUCCEEDED', answer }),
        (error: unknown) =>
          Object.assign(execution, {
            State: signal.aborted ? 'CANCELLED' : 'FAILED',
            StateChangeReason: messageOf(error).split('\n\n')[0],
          }),
      );
    return id;
  }

  private tableFor(principal: string, execution: Execution): LocalTable {
    const { deployment, allows, awsOrigin } = this.current();
    const [{ DatabaseName: database, TableInput }] = deployment.all<GlueTable>('AWS::Glue::Table') as [
      GlueTable & { id: string },
    ];
    const { Name: name, PartitionKeys, Parameters, StorageDescriptor } = TableInput;
    const resources = ['catalog', `database/${database}`, `table/${database}/${name}`];
    if (!resources.every((resource) => allows(principal, 'glue:GetTable', arnOf('glue', resource))))
      throw new Error(`${principal} is not authorized to perform: glue:GetTable`);
    // The Glue column is `eventid` and the JSON key is `eventId`. Athena ignores the case, but DuckDB needs the exact key.
    const keyOf = (column: string) =>
      Object.keys(ARCHIVE_COLUMNS).find((key) => key.toLowerCase() === column) ?? column;
    const { host: bucket, pathname } = new URL(StorageDescriptor.Location);
    const firstDay = isoDay(Date.now() - Number(/\d+/.exec(Parameters['projection.day.range'] ?? '')?.[0]) * DAY_MS);
    const isProjected = ({ source, day }: ObjectKey) =>
      day >= firstDay && Parameters['projection.source.values']?.split(',').includes(source);

    async function download(folder: string): Promise<string[]> {
      const client = createS3Client({
        region: REGION,
        endpoint: awsOrigin,
        credentials: { accessKeyId: principal, secretAccessKey: 'local' },
      });
      const archive = new Archive(
        client,
        bucket,
        within(() => 30_000),
      );
      async function copy({ key }: ObjectKey): Promise<string> {
        // Plain HTTP, because the SDK's overhead for many small objects is about as long as the query itself.
        const authorization = `Credential=${principal}/day/${REGION}/s3/aws4_request`;
        const { status, body: bytes } = await call(
          `${awsOrigin}/${bucket}/${encodeURI(key)}`,
          'GET',
          { authorization },
          '',
        );
        if (status === 404) throw new Error(`HIVE_CANNOT_OPEN_SPLIT: The specified key does not exist: ${key}`);
        if (status !== 200) throw new Error(`S3 answered ${status} for ${key}`);
        mkdirSync(dirname(join(folder, key)), { recursive: true });
        writeFileSync(join(folder, key), bytes);
        execution.scanned += bytes.length;
        return join(folder, key);
      }
      const objects = (await archive.listAll(pathname.slice(1))).filter(isProjected);
      return mapToEnd(objects, 8, copy).finally(() => client.destroy());
    }
    const columns = Object.fromEntries(StorageDescriptor.Columns.map(({ Name, Type }) => [keyOf(Name), Type]));
    return { database, name, columns, partitions: PartitionKeys.map(({ Name }) => Name), download };
  }
}

function pageOf(answer: Answer, from: number, maxRows: number): ReturnType<Answer['rowAt']>[] {
  const page = [];
  for (let row = from, text = 0; row < Math.min(from + maxRows, answer.rowCount) && text < MAX_PAGE_TEXT; row++) {
    const cells = answer.rowAt(row);
    text += cells.reduce((sum, cell) => sum + (cell?.length ?? 0), 0);
    page.push(cells);
  }
  return page;
}

/** Replaces the lone surrogates in a downloaded object, and returns its path. */
function mendFile(path: string): string {
  writeFileSync(path, gzipSync(wellFormedJson(gunzipSync(readFileSync(path)).toString())));
  return path;
}
