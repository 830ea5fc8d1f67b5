import { InvokeCommand, LambdaClient } from '@aws-sdk/client-lambda';
import { syncsIn } from '../../stack/outputs.js';
import { needsFirstRun, SYNC_TIMEOUT_MINUTES, syncKey, type SyncItem } from '../../store/ledger/sync-runs.js';
import { UserError } from '../../values/faults.js';
import type { SyncOutcome, SyncRequest } from '../../warehouse/sync/sync.js';
import type { Connection } from '../connection.js';

/** How long the scheduler waits for another run's lease. It outlasts the lease of a run that has crashed. */
const WAIT_MS = 60_000;

/** The syncs that may send or delete, and that no person has run yet. */
export async function awaitingFirstRun({ table, outputs }: Connection): Promise<string[]> {
  const syncs = syncsIn(outputs);
  const items = await table.getAll<SyncItem>(syncs.map(({ model }) => syncKey(model)));
  return syncs.filter((sync) => needsFirstRun(sync, items.get(syncKey(sync.model)))).map(({ model }) => model);
}

/** Has the scheduler run a deployed sync, or each of them in turn. */
export async function syncNow(
  { aws, outputs }: Connection,
  model: string | undefined,
  { dryRun, full }: Pick<SyncRequest, 'dryRun' | 'full'>,
): Promise<SyncOutcome[]> {
  const deployed = syncsIn(outputs).map((sync) => sync.model);
  if (deployed.length === 0)
    throw new UserError('This relay has no syncs. Add one to "syncs" in its config, and deploy.');
  if (model !== undefined && !deployed.includes(model))
    throw new UserError(
      `No sync of "${model}" is deployed. There ${deployed.length > 1 ? 'are' : 'is'} ${deployed.join(', ')}.`,
    );
  // A retry would start a second run.
  const client = new LambdaClient({ ...aws, maxAttempts: 1 });
  const outcomes: SyncOutcome[] = [];
  for (const sync of model === undefined ? deployed : [model]) {
    const request: SyncRequest = { sync, dryRun, full, waitMs: WAIT_MS };
    const { FunctionError, Payload } = await client.send(
      new InvokeCommand({ FunctionName: outputs.SchedulerName, Payload: JSON.stringify(request) }),
      {
        abortSignal: AbortSignal.timeout((SYNC_TIMEOUT_MINUTES + 1) * 60_000),
      },
    );
    const crashed = {
      model: sync,
      error: 'The scheduler crashed or ran out of time; see the saved query "crashes". The next run finishes its work.',
    };
    outcomes.push(FunctionError ? crashed : (JSON.parse(Payload?.transformToString() ?? '') as SyncOutcome));
  }
  return outcomes;
}
