import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { messageOf } from '../../values/faults.js';
import { sqlName, sqlText } from '../../warehouse/sql/tokens.js';
import { installFunctions } from './builtins/install.js';
import { resultType, toText } from './results.js';
import { COLUMN_SUFFIX } from './translate/from.js';
import { translate } from './translate/query.js';
import { Reader } from './translate/reader.js';
import { duckType, VARCHAR, type Type } from './translate/types.js';

/** A Glue table of gzipped JSON Lines. */
export interface LocalTable {
  database: string;
  name: string;
  /** Each column's Athena type, by the column's key in the JSON records. */
  columns: Record<string, string>;
  partitions: string[];
  /** Copies the table's S3 objects into a folder, keeping their keys as paths, and returns those paths. */
  download: (folder: string) => Promise<string[]>;
}

export interface Answer {
  columns: { Name: string; Type: string }[];
  rowCount: number;
  /** A row, with each value written as text, the way Athena writes it. Null is `undefined`. */
  rowAt: (index: number) => (string | undefined)[];
}

/** What the table is called in DuckDB. */
const VIEW = 'glue_table';

/** Runs one of Athena's queries in a DuckDB database of its own, which can read the table's objects and no other file. */
export async function answer(athenaSql: string, table: LocalTable, signal: AbortSignal): Promise<Answer> {
  const stored = Object.entries(table.columns).map(([name, type]) => ({ name, type: new Reader(type).type() }));
  const partitions = table.partitions.map((name) => ({ name, type: VARCHAR }));
  const inTable = [...stored, ...partitions].map(({ name, type }) => ({ name: name.toLowerCase(), type }));
  const tables = new Map([[`${table.database}.${table.name}`, { sql: `FROM ${VIEW}`, columns: inTable }]]);
  const { sql, columns } = translate(athenaSql, tables);
  const described = columns.map(({ name, type }, index) => ({ Name: name ?? `_col${index}`, Type: resultType(type) }));

  const folder = mkdtempSync(join(tmpdir(), 'smp-relay-query-'));
  const instance = await DuckDBInstance.create(':memory:', {
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
    temp_directory: join(folder, 'spill'),
  });
  const connection = await instance.connect();
  signal.addEventListener('abort', () => connection.interrupt());
  try {
    // This optimizer moves a repeated expression out of TRY, which then cannot catch its error.
    if (sql.includes('TRY(')) await connection.run("SET disabled_optimizers = 'common_subexpressions'");
    await connection.run(`SET TimeZone = 'UTC'; SET allowed_directories = [${sqlText(folder)}];
      SET enable_external_access = false; SET lock_configuration = true`);
    const unanswered = await installFunctions(connection, sql);
    // Like Athena, this reads nothing for LIMIT 0.
    const paths = sql.includes(VIEW) && !sql.endsWith('LIMIT 0') ? await table.download(folder) : [];
    await connection.run(`CREATE VIEW ${VIEW} AS ${selectFrom(paths, stored, partitions)}`);
    signal.throwIfAborted();
    const result = await connection.runAndReadAll(sql).catch((error: unknown) => {
      throw unanswered[0] ?? new Error(messageOf(error).replace(COLUMN_SUFFIX, ''));
    });
    if (unanswered[0]) throw unanswered[0];
    return {
      columns: described,
      rowCount: result.currentRowCount,
      rowAt: (row) => columns.map(({ type }, column) => toText(result.value(column, row), type)),
    };
  } finally {
    connection.closeSync();
    instance.closeSync();
    rmSync(folder, { recursive: true, force: true });
  }
}

type Columns = { name: string; type: Type }[];

/** DuckDB's SQL for the records in some files. The partitions' values are in the files' paths. */
function selectFrom(paths: string[], stored: Columns, partitions: Columns): string {
  const all = [...stored, ...partitions];
  if (paths.length === 0) return `SELECT ${all.map(({ type }) => `CAST(NULL AS ${duckType(type)})`).join()} LIMIT 0`;
  const types = stored.map(({ name, type }) => `${sqlText(name)}: ${sqlText(duckType(type))}`);
  return `SELECT ${all.map(({ name }) => sqlName(name)).join()} FROM read_json([${paths.map(sqlText).join()}],
    format = 'newline_delimited', columns = {${types.join()}}, hive_partitioning = true, hive_types_autocast = false)`;
}
