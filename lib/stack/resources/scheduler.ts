import { Duration } from 'aws-cdk-lib';
import { Rule, RuleTargetInput, Schedule } from 'aws-cdk-lib/aws-events';
import { LambdaFunction } from 'aws-cdk-lib/aws-events-targets';
import type { Function as Lambda } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import { SESSION_MINUTES, type Settings } from '../../rules/config.js';
import type { SchedulerEnvironment } from '../../store/environment.js';
import { SYNC_TIMEOUT_MINUTES } from '../../store/ledger/sync-runs.js';
import { durationOf } from '../../values/dates.js';
import type { Project } from '../../warehouse/sql/compile.js';
import type { SyncRequest } from '../../warehouse/sync/sync.js';
import { bundleScheduler } from '../bundling/bundle.js';
import { checkModels, loadModels } from '../bundling/load-models.js';
import type { Catalog } from './catalog.js';
import { createFunction } from './functions.js';
import { acknowledgeArchiveWildcard, schedulerGrants, syncGrants } from './grants.js';
import type { Storage } from './storage.js';

interface SchedulerProps {
  relayName: string;
  storage: Storage;
  catalog?: Catalog;
  configPath: string;
}

/** Creates the function that compacts the archive and runs the syncs. It may use the queue, the hash key and Athena only if the config has a sync. */
export function createScheduler(
  scope: Construct,
  { relayName, storage, catalog, configPath }: SchedulerProps,
  settings: Settings,
): Lambda {
  const { syncs, retentionDays, privacy, tracking } = settings;
  const project: Project = {
    models: catalog ? loadModels(configPath) : {},
    database: catalog?.name ?? '',
    personKeys: privacy.personKeys,
    sessionMinutes: tracking?.sessionMinutes ?? SESSION_MINUTES,
    retentionDays,
  };
  checkModels(project, syncs);
  const syncing = catalog && syncs.length > 0;
  const environment: SchedulerEnvironment = {
    RELAY_NAME: relayName,
    LEDGER_TABLE: storage.ledger.tableName,
    ARCHIVE_BUCKET: storage.archive.bucketName,
    RETENTION_DAYS: String(retentionDays),
    ...(syncing && {
      QUEUE_URL: storage.queue.queueUrl,
      HASH_KEY_ARN: storage.secretArns.hashKey,
      WORKGROUP: catalog.workgroup,
    }),
  };
  const build = (directory: string) =>
    bundleScheduler(directory, syncs, syncing ? project : { ...project, models: {} });
  const grants = [...schedulerGrants(storage), ...(syncing ? [...syncGrants(storage, syncs), ...catalog.grants] : [])];
  const scheduler = createFunction(scope, 'Scheduler', build, grants, {
    description: 'Compacts the archive, and runs the syncs',
    timeout: Duration.minutes(SYNC_TIMEOUT_MINUTES),
    // A failed run is not retried, because the next scheduled run does the work that is left.
    retryAttempts: 0,
    environment,
  });
  acknowledgeArchiveWildcard(scope.node.findChild('SchedulerRole'), storage);

  new Rule(scope, 'Hourly', { schedule: Schedule.rate(Duration.hours(1)), targets: [new LambdaFunction(scheduler)] });
  for (const { model, every } of syncs) {
    const event = RuleTargetInput.fromObject({ sync: model } satisfies SyncRequest);
    const schedule = Schedule.rate(Duration.minutes(durationOf(every) / 60_000));
    new Rule(scope, `Sync-${model}`, { schedule, targets: [new LambdaFunction(scheduler, { event })] });
  }
  return scheduler;
}
