import type { Context } from 'aws-lambda';
import type { SyncSettings } from '../lib/rules/config.js';
import { Archive, createS3Client } from '../lib/store/archive/archive.js';
import { createAthenaClient } from '../lib/store/athena/athena.js';
import { namedError, within } from '../lib/store/aws.js';
import type { SchedulerEnvironment } from '../lib/store/environment.js';
import { LedgerClient } from '../lib/store/ledger/client.js';
import { Table } from '../lib/store/ledger/table.js';
import { createSqsClient } from '../lib/store/queue/queue.js';
import { createSecretsClient, readHashKey } from '../lib/store/secrets/vault.js';
import { guarded } from '../lib/store/telemetry/crashes.js';
import { Telemetry } from '../lib/store/telemetry/telemetry.js';
import { createHasher } from '../lib/values/hashes.js';
import { compact } from '../lib/warehouse/compact.js';
import type { Project } from '../lib/warehouse/sql/compile.js';
import { countTroubled, mustWait, runSync, type SyncOutcome, type SyncRequest } from '../lib/warehouse/sync/sync.js';

/** No new work starts in the last minute of an invocation, so that work already started can finish. */
const FINISHING_MS = 60_000;

const env = process.env as SchedulerEnvironment;
const limit = within(() => 20_000);
const archive = new Archive(createS3Client(), env.ARCHIVE_BUCKET, limit);
const table = new Table(new LedgerClient(), env.LEDGER_TABLE, limit);
const queue = { client: createSqsClient(), url: env.QUEUE_URL ?? '', limit };
const vault = { client: createSecretsClient(), limit };
const athena = { client: createAthenaClient(), workgroup: env.WORKGROUP ?? '', limit };

type Handler = (event: Partial<SyncRequest>, context: Context) => Promise<SyncOutcome | void>;

/**
 * The bundle calls this with the syncs and the models as they were at synth. The handler runs the sync that its event
 * names. Given no name, it compacts the archive.
 */
export function createHandler(syncs: SyncSettings[], project: Project): Handler {
  return guarded(async (event, context) => {
    const telemetry = new Telemetry(env.RELAY_NAME);
    const milliseconds = context.getRemainingTimeInMillis() - FINISHING_MS;
    try {
      const sync = syncs.find(({ model }) => model === event.sync);
      if (!sync)
        return event.sync
          ? { model: event.sync, error: 'No such sync is deployed.' }
          : await compactAll(milliseconds, telemetry);
      if (await mustWait(table, sync, event))
        return telemetry.log('INFO', 'waiting for a person to run', { model: sync.model });
      const hash = createHasher(await readHashKey(vault, env.HASH_KEY_ARN ?? ''));
      const syncing = {
        athena: { ...athena, signal: AbortSignal.timeout(milliseconds) },
        project,
        table,
        archive,
        queue,
        hash,
      };
      const outcome = await runSync(syncing, sync, event);
      // The error is not logged, because it may quote a row. The ledger keeps a form of it that is safe to store.
      if (outcome.error === undefined) telemetry.log('INFO', event.dryRun ? 'tried the sync of' : 'synced', outcome);
      else telemetry.log('ERROR', 'did not sync', { model: sync.model });
      return outcome;
    } finally {
      if (syncs.length > 0) telemetry.peak('SyncsInTrouble', await countTroubled(table, syncs));
      await telemetry.flush();
    }
  });
}

async function compactAll(milliseconds: number, telemetry: Telemetry): Promise<void> {
  const options = { retentionDays: Number(env.RETENTION_DAYS), until: Date.now() + milliseconds };
  const { unreadable, ...counts } = await compact({ archive, table }, options);
  telemetry.log('INFO', 'compacted', { ...counts, unreadable: unreadable[0] });
  if (unreadable.length > 0) throw namedError('UnreadableObject', 'The archive holds an object that cannot be read');
}
