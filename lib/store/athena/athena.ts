import { setTimeout as sleep } from 'node:timers/promises';
import {
  AthenaClient,
  GetQueryExecutionCommand,
  GetQueryResultsCommand,
  StartQueryExecutionCommand,
  StopQueryExecutionCommand,
  type AthenaClientConfig,
} from '@aws-sdk/client-athena';
import { UserError } from '../../values/faults.js';
import { transport, type Limit } from '../aws.js';
import { toValue } from './values.js';

export interface Athena {
  client: AthenaClient;
  workgroup: string;
  limit: Limit;
  /** Stops the query, which would otherwise run on and be billed. */
  signal?: AbortSignal;
}

export interface QueryResult {
  columns: string[];
  scannedBytes: number;
  /** The rows, a page at a time. Each page is fetched only when it is asked for. */
  pages: AsyncGenerator<Record<string, unknown>[]>;
}

/** A query failed, and the message is Athena's. */
export class EngineError extends Error {
  constructor(message: string) {
    // A terminal is never sent a raw line break from a message, so each one would be shown as \u000a.
    super(message.replace(/\s+/g, ' ').trim());
  }
}

const ATTEMPTS = 3;
/** Errors which mean that compaction or erasure replaced an object while the query ran. A retry cures them. */
const FILE_MOVED =
  /NoSuchKey|specified key does not exist|HIVE_CANNOT_OPEN_SPLIT|HIVE_FILE_NOT_FOUND|HIVE_CURSOR_ERROR|HIVE_FILESYSTEM_ERROR/;

export function createAthenaClient(config: AthenaClientConfig = {}): AthenaClient {
  return new AthenaClient({ ...transport(), maxAttempts: 5, ...config });
}

export async function runQuery(athena: Athena, sql: string): Promise<QueryResult> {
  for (let attempt = 1, scannedBytes = 0; ; attempt++) {
    const { QueryExecutionId: id = '', Status, Statistics } = await execute(athena, sql);
    scannedBytes += Statistics?.DataScannedInBytes ?? 0;
    if (Status?.State === 'SUCCEEDED') return { ...(await readResult(athena, id)), scannedBytes };
    const reason = Status?.StateChangeReason ?? `it was ${Status?.State}`;
    // Athena also cancels a query that reaches the workgroup's cap on bytes scanned.
    if (Status?.State === 'CANCELLED') throw new UserError(`Athena stopped the query: ${reason}`);
    if (attempt === ATTEMPTS || !(FILE_MOVED.test(reason) || Status?.AthenaError?.Retryable))
      throw new EngineError(reason);
    await sleep(500 * attempt);
  }
}

async function execute({ client, workgroup, limit, signal }: Athena, QueryString: string) {
  signal?.throwIfAborted();
  const { QueryExecutionId } = await client
    .send(new StartQueryExecutionCommand({ QueryString, WorkGroup: workgroup }), limit())
    .catch((error: Error) => {
      // This is how Athena reports a syntax error.
      throw error.name === 'InvalidRequestException' ? new EngineError(error.message) : error;
    });
  try {
    for (let pause = 20; ; pause = Math.min(500, pause * 1.3)) {
      await sleep(pause);
      signal?.throwIfAborted();
      const { QueryExecution = {} } = await client.send(new GetQueryExecutionCommand({ QueryExecutionId }), limit());
      if (!['QUEUED', 'RUNNING'].includes(QueryExecution.Status?.State ?? '')) return QueryExecution;
    }
  } catch (error) {
    await client.send(new StopQueryExecutionCommand({ QueryExecutionId }), limit()).catch(() => undefined);
    throw error;
  }
}

async function readResult({ client, limit, signal }: Athena, QueryExecutionId: string) {
  const fetchPage = (NextToken?: string) =>
    client.send(new GetQueryResultsCommand({ QueryExecutionId, NextToken, MaxResults: 1000 }), limit());
  const first = await fetchPage();
  const described = first.ResultSet?.ResultSetMetadata?.ColumnInfo ?? [];
  const columns: string[] = [];
  for (const { Name = '' } of described) {
    let name = Name;
    for (let copy = 2; columns.includes(name); copy++) name = `${Name}_${copy}`;
    columns.push(name);
  }
  async function* pages(): QueryResult['pages'] {
    // Only the first page has a header row.
    for (let page = first, skip = 1; ; page = await fetchPage(page.NextToken), skip = 0) {
      signal?.throwIfAborted();
      yield (page.ResultSet?.Rows ?? [])
        .slice(skip)
        .map(({ Data = [] }) =>
          Object.fromEntries(
            columns.map((name, index) => [name, toValue(Data[index]?.VarCharValue, described[index]?.Type)]),
          ),
        );
      if (!page.NextToken) return;
    }
  }
  return { columns, pages: pages() };
}
