import { Names, Stack } from 'aws-cdk-lib';
import { CfnWorkGroup } from 'aws-cdk-lib/aws-athena';
import { CfnDatabase, CfnTable } from 'aws-cdk-lib/aws-glue';
import type { PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { Construct } from 'constructs';
import type { Settings } from '../../rules/config.js';
import { ARCHIVE_COLUMNS, ARCHIVE_PREFIX, SQL_PARTITIONS } from '../../store/archive/format.js';
import { allow } from './grants.js';
import type { Storage } from './storage.js';

export interface Catalog {
  /** The name of the Glue database. */
  name: string;
  workgroup: string;
  /** The permissions needed to run a query. The caller must also be able to read the archive, since Athena reads S3 as the caller. */
  grants: PolicyStatement[];
}

/** Describes the archive to Athena, with projected partitions so that no crawler is needed. */
export function createCatalog(
  scope: Construct,
  { archive }: Storage,
  { retentionDays, maxScanGigabytes }: Settings,
): Catalog {
  const catalogId = Stack.of(scope).account;
  const name = Names.uniqueResourceName(scope, {
    separator: '_',
    allowedSpecialCharacters: '_',
    maxLength: 200,
  }).toLowerCase();
  const database = new CfnDatabase(scope, 'ArchiveDatabase', { catalogId, databaseInput: { name } });
  const location = archive.s3UrlForObject(ARCHIVE_PREFIX);
  new CfnTable(scope, 'ArchiveEvents', {
    catalogId,
    databaseName: database.ref,
    tableInput: {
      name: 'events',
      tableType: 'EXTERNAL_TABLE',
      partitionKeys: ['source', 'day'].map((key) => ({ name: key, type: 'string' })),
      parameters: {
        classification: 'json',
        'projection.enabled': 'true',
        'projection.source.type': 'enum',
        'projection.source.values': SQL_PARTITIONS.join(','),
        'projection.day.type': 'date',
        'projection.day.format': 'yyyy-MM-dd',
        'projection.day.range': `NOW-${retentionDays}DAYS,NOW`,
        'projection.day.interval': '1',
        'projection.day.interval.unit': 'DAYS',
        'storage.location.template': `${location}source=\${source}/day=\${day}/`,
      },
      storageDescriptor: {
        location,
        columns: Object.entries(ARCHIVE_COLUMNS).map(([column, type]) => ({ name: column.toLowerCase(), type })),
        inputFormat: 'org.apache.hadoop.mapred.TextInputFormat',
        outputFormat: 'org.apache.hadoop.hive.ql.io.HiveIgnoreKeyTextOutputFormat',
        // This is the Hive JSON SerDe. AWS warns that the other choice, the OpenX JSON SerDe, gives non-deterministic results.
        serdeInfo: { serializationLibrary: 'org.apache.hive.hcatalog.data.JsonSerDe' },
      },
    },
  });
  const workgroup = new CfnWorkGroup(scope, 'Queries', {
    name: name.slice(-128),
    // Otherwise a workgroup that has run a query cannot be deleted.
    recursiveDeleteOption: true,
    workGroupConfiguration: {
      enforceWorkGroupConfiguration: true,
      engineVersion: { selectedEngineVersion: 'Athena engine version 3' },
      bytesScannedCutoffPerQuery: maxScanGigabytes * 1e9,
      managedQueryResultsConfiguration: { enabled: true },
    },
  });
  const arnOf = (service: string, resource: string) => Stack.of(scope).formatArn({ service, resource });
  const inGlue = ['catalog', `database/${name}`, `table/${name}/events`].map((resource) => arnOf('glue', resource));
  const grants = [
    allow(
      'athena',
      ['StartQueryExecution', 'GetQueryExecution', 'GetQueryResults', 'StopQueryExecution'],
      arnOf('athena', `workgroup/${workgroup.name}`),
    ),
    allow('glue', ['GetDatabase', 'GetTable', 'GetPartition', 'GetPartitions'], ...inGlue),
    allow('s3', ['GetBucketLocation'], archive.bucketArn),
  ];
  return { name, workgroup: workgroup.ref, grants };
}
