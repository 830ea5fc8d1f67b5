// Puts Trino behind a local relay's Athena endpoint, so that the real commands and the deployed scheduler query it.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'vitest';
import { Deployment } from '../../../lib/local/deployment/template.js';
import { json } from '../../../lib/local/http.js';
import { sqlName, sqlText } from '../../../lib/warehouse/sql/tokens.js';
import type { TestRelay } from '../../support/relay.js';
import { asAthenaText, type Trino } from './trino.js';

/** Trino has Athena's partition projection under other names. Each function gives Trino's form of a Glue setting. */
const PROJECTION = {
  type: (value) => `partition_projection_type = ${sqlText(value)}`,
  values: (value) => `partition_projection_values = ARRAY[${value.split(',').map(sqlText)}]`,
  range: (value) => `partition_projection_range = ARRAY[${value.split(',').map(sqlText)}]`,
  format: (value) => `partition_projection_format = ${sqlText(value)}`,
  interval: (value) => `partition_projection_interval = ${value}`,
  'interval.unit': (value) => `partition_projection_interval_unit = ${sqlText(value)}`,
};

const toTrinoType = (hiveType: string) =>
  hiveType
    .replace(/(\w+):/g, '"$1" ')
    .replace(/\bstring\b/g, 'varchar')
    .replace(/\bstruct</g, 'row<')
    .replaceAll('<', '(')
    .replaceAll('>', ')');

/** Creates the table that the template gives to Glue. Its bucket is Trino's folder `bucket`. */
export async function createGlueTable(trino: Trino, template) {
  const [{ DatabaseName, TableInput }] = new Deployment(template).all('AWS::Glue::Table');
  const { Name, PartitionKeys, Parameters, StorageDescriptor: storage } = TableInput;
  const [database] = new Deployment(template).all('AWS::Glue::Database').filter(({ id }) => id === DatabaseName);
  // Trino's JSON format is this pair.
  expect([storage.InputFormat, storage.SerdeInfo]).toEqual([
    'org.apache.hadoop.mapred.TextInputFormat',
    { SerializationLibrary: 'org.apache.hive.hcatalog.data.JsonSerDe' },
  ]);
  const inFolder = (url: string) => sqlText(url.replace(/^s3:\/\/[^/]+/, 'local:///bucket'));
  const projectionOf = (column: string) =>
    Object.entries(Parameters)
      .filter(([key]) => key.startsWith(`projection.${column}.`))
      .map(([key, value]) => PROJECTION[key.slice(`projection.${column}.`.length)](value));
  const columns = [
    ...storage.Columns.map((column) => `${sqlName(column.Name)} ${toTrinoType(column.Type)}`),
    ...PartitionKeys.map((key) => `${sqlName(key.Name)} ${toTrinoType(key.Type)} WITH (${projectionOf(key.Name)})`),
  ];
  mkdirSync(join(trino.folder, 'bucket', new URL(storage.Location).pathname), { recursive: true });
  await trino.run(`CREATE SCHEMA ${sqlName(database.DatabaseInput.Name)}`);
  await trino.run(`CREATE TABLE ${sqlName(database.DatabaseInput.Name)}.${sqlName(Name)} (${columns}) WITH (
    format = 'JSON',
    external_location = ${inFolder(storage.Location)},
    partitioned_by = ARRAY[${PartitionKeys.map((key) => sqlText(key.Name))}],
    partition_projection_enabled = ${Parameters['projection.enabled']},
    partition_projection_location_template = ${inFolder(Parameters['storage.location.template'])})`);
}

/** Gives an interceptor for the relay's AWS endpoint. Before each query, Trino's folder is made to match the archive. */
export function athenaOn(trino: Trino, { stores: { archive } }: TestRelay) {
  const copied = new Set<string>();
  async function copyArchive() {
    const keys = (await archive.listAll()).map(({ key }) => key);
    const pathOf = (key: string) => join(trino.folder, 'bucket', key);
    for (const key of [...copied].filter((each) => !keys.includes(each))) {
      rmSync(pathOf(key));
      copied.delete(key);
    }
    for (const key of keys.filter((each) => !copied.has(each))) {
      mkdirSync(dirname(pathOf(key)), { recursive: true });
      writeFileSync(pathOf(key), (await archive.fetch(key)).bytes);
      copied.add(key);
    }
  }

  let copying = Promise.resolve();
  const executions = [];
  function start({ QueryString }) {
    const execution = { Status: { State: 'RUNNING' } };
    copying = copying.then(copyArchive);
    copying
      .then(() => trino.run(QueryString))
      .then(
        (result) => Object.assign(execution, { Status: { State: 'SUCCEEDED' }, result }),
        ({ message }) => Object.assign(execution, { Status: { State: 'FAILED', StateChangeReason: message } }),
      );
    return { QueryExecutionId: String(executions.push(execution) - 1) };
  }

  function results({ columns, rows }, { NextToken = '0', MaxResults }) {
    const texts = rows.map((row) => row.map((value, index) => asAthenaText(value, columns[index].typeSignature)));
    const all = [columns.map(({ name }) => name), ...texts];
    const end = Number(NextToken) + MaxResults;
    return {
      ResultSet: {
        Rows: all.slice(Number(NextToken), end).map((row) => ({ Data: row.map((VarCharValue) => ({ VarCharValue })) })),
        ResultSetMetadata: {
          ColumnInfo: columns.map(({ name, typeSignature }) => ({ Name: name, Type: typeSignature.rawType })),
        },
      },
      NextToken: end < all.length ? String(end) : undefined,
    };
  }

  return ({ service, operation, input }, forward) => {
    if (service !== 'athena') return forward();
    if (operation === 'StartQueryExecution') return json(200, start(input));
    const { Status, result } = executions[input.QueryExecutionId];
    if (operation === 'GetQueryResults') return json(200, results(result, input));
    const Statistics = { DataScannedInBytes: result?.scannedBytes };
    return json(200, { QueryExecution: { QueryExecutionId: input.QueryExecutionId, Status, Statistics } });
  };
}
