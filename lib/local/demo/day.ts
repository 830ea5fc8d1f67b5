import type { Connection } from '../../operator/connection.js';
import { awaitEmptyQueue } from '../../operator/outcomes.js';
import { syncNow } from '../../operator/sql/sync-now.js';
import { currentSecret, postWebhook } from '../../operator/webhook.js';
import type { Source } from '../../sources/source.js';
import { secretsFrom } from '../deployment/initial-secrets.js';
import { startLocalRelay, type LocalRelay } from '../relay.js';
import { makeUpADay } from './day-events.js';

const TIMEOUT_MS = 60_000;

/** Starts a local relay, sends it a day of made-up events, and runs its sync over them. */
export async function startWithADay(config: string): Promise<LocalRelay> {
  const local = await startLocalRelay({ config, secrets: secretsFrom({}) });
  try {
    await sendADay(local.connection);
    return local;
  } catch (error) {
    await local.stop();
    throw error;
  }
}

async function sendADay(relay: Connection): Promise<void> {
  const secrets = new Map<Source, string>();
  for (const { source, body } of makeUpADay(Date.now())) {
    const secret = secrets.get(source) ?? (await currentSecret(relay, source));
    secrets.set(source, secret);
    const status = await postWebhook(relay.outputs, source, secret, Buffer.from(JSON.stringify(body)));
    if (status !== 200) throw new Error(`The local relay answered ${status} to a made-up event from ${source}.`);
  }
  await awaitEmptyQueue(relay, TIMEOUT_MS);
  // If the sync fails, the inspector shows its error.
  await syncNow(relay, undefined, {});
  await awaitEmptyQueue(relay, TIMEOUT_MS);
}
