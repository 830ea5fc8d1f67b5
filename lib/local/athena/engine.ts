import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance, type DuckDBConnection, type DuckDBValue } from '@duckdb/node-api';
import { isoTime } from '../../values/dates.js';
import { sqlName, sqlText, tokenize } from '../../warehouse/sql/tokens.js';
import { checkAliases, checkSyntax } from './check.js';
import { checkCasts } from './types.js';
import { macrosFor } from './functions.js';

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
  /** A range of rows, with each value written as text, the way Athena writes it. Null is `undefined`. */
  page: (from: number, to: number) => (string | undefined)[][];
  rows: number;
}

const TYPES: Record<string, string> = { HUGEINT: 'bigint', UBIGINT: 'bigint', '"NULL"': 'unknown' };

/** Runs one query in a database of its own, which can read the table's objects and no other file. */
export async function answer(sql: string, table: LocalTable, signal: AbortSignal): Promise<Answer> {
  const folder = mkdtempSync(join(tmpdir(), 'smp-relay-query-'));
  const instance = await DuckDBInstance.create(':memory:', {
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
    temp_directory: join(folder, 'spill'),
  });
  const connection = await instance.connect();
  signal.addEventListener('abort', () => connection.interrupt());
  try {
    await connection.run(`SET TimeZone = 'UTC'; SET integer_division = true; SET allowed_directories = [${sqlText(folder)}];
      SET enable_external_access = false; SET lock_configuration = true`);
    const { byZone } = await checkSyntax(connection, sql);
    for (const [name, body] of Object.entries(macrosFor(byZone)))
      await connection.run(`CREATE MACRO ${sqlName(name)}${body}`);
    const fill = await createTable(connection, table);
    const checked = await checkCasts(connection, sql);
    await checkAliases(connection, sql);
    if (!/\blimit 0\s*$/i.test(sql) && sql.includes(table.name)) await fill(await table.download(folder));
    signal.throwIfAborted();
    const result = await connection.runAndReadAll(checked);
    const named = new Set([
      ...tokenize(sql, 'The query').map(({ name }) => name),
      ...Object.keys(table.columns).map((key) => key.toLowerCase()),
      ...table.partitions,
    ]);
    const columns = result.columnTypes().map((type, index) => ({
      Name: named.has(result.columnName(index).toLowerCase()) ? result.columnName(index) : `_col${index}`,
      Type:
        TYPES[String(type)] ??
        String(type)
          .toLowerCase()
          .replace(/^decimal.*/, 'decimal')
          .replace(/^.*\[\]$/, 'array'),
    }));
    const odd = columns.find(({ Type }) => /^(interval|struct|map|blob)/.test(Type));
    if (odd)
      throw new Error(
        `Local mode cannot give Athena's answer: Athena writes the ${odd.Type} in "${odd.Name}" differently.`,
      );
    const rowAt = (row: number) => columns.map(({ Type }, column) => toText(result.value(column, row), Type));
    const rows = result.currentRowCount;
    return {
      columns,
      rows,
      page: (from, to) => Array.from({ length: Math.min(to, rows) - from }, (_, index) => rowAt(from + index)),
    };
  } finally {
    connection.closeSync();
    instance.closeSync();
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Creates the table empty, which is enough to check a query's names and types. Returns a function that fills it. */
async function createTable(connection: DuckDBConnection, { database, name, columns, partitions }: LocalTable) {
  const toType = (type: string) => {
    let rest = type.replaceAll('string', 'VARCHAR').replaceAll(':', ' ');
    while (rest.includes('<')) rest = rest.replace(/array<([^<>]*)>/, '$1[]').replace(/struct<([^<>]*)>/, 'STRUCT($1)');
    return rest;
  };
  const typed = [...Object.entries(columns), ...partitions.map((key) => [key, 'string'] as const)].map(
    ([key, type]) => ({ key, column: sqlName(key.toLowerCase()), type: toType(type) }),
  );
  const qualified = `${sqlName(database)}.${sqlName(name)}`;
  await connection.run(
    `CREATE SCHEMA ${sqlName(database)}; CREATE TABLE ${qualified} (${typed.map(({ column, type }) => `${column} ${type}`).join()})`,
  );
  return async (paths: string[]) => {
    if (paths.length === 0) return;
    const inLines = typed
      .filter(({ key }) => key in columns)
      .map(({ key, type }) => `${sqlText(key)}: ${sqlText(type)}`);
    await connection.run(`DROP TABLE ${qualified}; CREATE VIEW ${qualified} AS
      SELECT ${typed.map(({ key, column }) => `${sqlName(key)} AS ${column}`).join()}
      FROM read_json([${paths.map(sqlText).join()}], format = 'newline_delimited', columns = {${inLines.join()}}, hive_partitioning = true, hive_types_autocast = false)`);
  };
}

function toText(value: DuckDBValue, type = ''): string | undefined {
  if (value === null) return undefined;
  if (typeof value !== 'object') return String(value);
  if ('items' in value) return `[${value.items.map((item) => toText(item) ?? 'null').join(', ')}]`;
  if (!('micros' in value)) return value.toString();
  const time = isoTime(Number(value.micros / 1000n)).replace('T', ' ');
  return time.replace('Z', type === 'timestamp' ? '' : ' UTC');
}
