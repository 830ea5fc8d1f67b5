import { randomUUID } from 'node:crypto';
import { paginateListSubscriptionsByTopic, SNSClient } from '@aws-sdk/client-sns';
import { DOCTOR_ID_PREFIX } from '../sources/commands.js';
import { DOCTOR_KEY } from '../sources/sender.js';
import { TEST_EVENT } from '../sources/smp.js';
import type { Source } from '../sources/source.js';
import { ruleSecretsIn, sendersIn, syncsIn } from '../stack/outputs.js';
import { entryKey, isFinished } from '../store/ledger/entries.js';
import { isTroubled, readSyncs } from '../store/ledger/sync-runs.js';
import { EngineError } from '../store/athena/athena.js';
import { decodeCredentials, decodeSigningSecrets } from '../store/secrets/formats.js';
import { DAY_MS } from '../values/dates.js';
import { count } from '../values/text.js';
import { faultsInModels, readsARecord } from '../warehouse/sql/run.js';
import { limit, type Connection } from './connection.js';
import { credentialsFault } from './customerio.js';
import { explain } from './explain.js';
import { awaitOutcomes } from './outcomes.js';
import { readPauseStatus } from './pause.js';
import { findSecret, isSet, readStored } from './secrets.js';
import { openWarehouse } from './sql/query.js';
import { currentSecret, findHook, postWebhook } from './webhook.js';

interface Finding {
  status: 'ok' | 'failed' | 'skipped';
  detail: string;
  fix?: string;
}

const MAX_SECRET_AGE_DAYS = 90;
/** When traffic is low, AWS may hold a batch for 20 s. */
const TEST_TIMEOUT_MS = 40_000;

const ok = (detail: string): Finding => ({ status: 'ok', detail });
const skipped = (detail: string): Finding => ({ status: 'skipped', detail });
const failed = (detail: string, fix?: string): Finding => ({ status: 'failed', detail, fix });

const hasSigningSecret = (text: string) => decodeSigningSecrets(text).length > 0;

const CHECKS: Record<string, (relay: Connection) => Promise<Finding>> = {
  'SMP secret': (relay) =>
    checkSecret(
      relay,
      'smp',
      hasSigningSecret,
      relay.outputs.Senders ? skipped("not set; only SMP's webhooks need it") : undefined,
    ),
  'Customer.io secret': (relay) => checkSecret(relay, 'customerio', decodeCredentials),
  'Reports secret': (relay) =>
    checkSecret(relay, 'customerio-webhook', hasSigningSecret, skipped("not set; only Customer.io's reports need it")),
  'Customer.io': checkCustomerio,
  'Alarm subscriber': checkSubscribers,
  'Test event': checkTestEvents,
};

const TRACKING_CHECKS: typeof CHECKS = {
  'Tracking secret': (relay) =>
    checkSecret(
      relay,
      'tracking',
      hasSigningSecret,
      relay.outputs.TrackingBrowserKey ? skipped("not set; only servers' calls need it") : undefined,
    ),
  Collector: checkCollector,
};

export type Check = Finding & { name: string };

/**
 * Runs every check. It takes a promise of the connection, because a failure to connect is the first thing to report.
 */
export async function diagnose(connecting: Promise<Connection>, config = 'relay.config.ts'): Promise<Check[]> {
  const relay = await connecting.catch((error: unknown) => failed(explain(error)));
  if ('status' in relay) return [{ name: 'Stack', ...relay }];
  const checks = Object.entries({
    ...CHECKS,
    ...(relay.outputs.TrackingUrl && TRACKING_CHECKS),
    ...senderChecks(relay),
    ...ruleSecretChecks(relay),
    ...sqlChecks(relay, config),
  }).map(async ([name, check]) => ({
    name,
    ...(await check(relay).catch((error: unknown) => failed(explain(error, relay)))),
  }));
  return [{ name: 'Stack', ...ok(relay.label) }, ...(await Promise.all(checks))];
}

/**
 * Checks models by running them, since only Athena can say that it accepts one. A local relay checks them only if it
 * has syncs, because starting its engine is slow.
 */
function sqlChecks({ local, outputs }: Connection, config: string): typeof CHECKS {
  async function checkModels(relay: Connection): Promise<Finding> {
    const warehouse = openWarehouse(relay, config);
    const hasRead = await readsARecord(warehouse).catch((error: unknown) => {
      if (error instanceof EngineError) return error;
      throw error;
    });
    if (hasRead instanceof EngineError)
      return failed(
        `Athena cannot read the archive: ${hasRead.message}`,
        'Athena reads with your permissions, so check that they cover the Glue table, the bucket and any encryption key.',
      );
    const faults = await faultsInModels(warehouse);
    if (faults.length > 0)
      return failed(faults.join(' '), 'Correct the SQL. The models that read it are checked after that.');
    const models = count(Object.keys(warehouse.project.models).length, 'model');
    return ok(
      `Athena accepts ${models}, ${hasRead ? 'and read a record' : 'but the archive has no record to read yet'}`,
    );
  }
  async function checkSyncs({ table }: Connection): Promise<Finding> {
    const syncs = await readSyncs(table, syncsIn(outputs));
    const troubled = syncs.filter(isTroubled);
    return troubled.length > 0
      ? failed(troubled.map(({ model, detail }) => `${model}: ${detail}`).join('; '), 'Run "smp-relay sync --dry-run".')
      : ok(`${syncs.length} deployed, and none in trouble`);
  }
  return {
    ...(outputs.Workgroup && (!local || outputs.Syncs) && { Models: checkModels }),
    ...(outputs.Syncs && { Syncs: checkSyncs }),
  };
}

function senderChecks({ outputs }: Connection): typeof CHECKS {
  const check = (name: string) => (relay: Connection) => checkSecret(relay, name, hasSigningSecret);
  return Object.fromEntries(Array.from(sendersIn(outputs).keys(), (name) => [`Sender ${name}`, check(name)]));
}

function ruleSecretChecks({ outputs }: Connection): typeof CHECKS {
  const check = (name: string) => async (relay: Connection) =>
    (await isSet(relay, findSecret(relay, name)))
      ? ok('set')
      : failed('not set, so events wait if their rule reads it', `Run "smp-relay secrets set ${name}".`);
  return Object.fromEntries(Array.from(ruleSecretsIn(outputs).keys(), (name) => [`Secret ${name}`, check(name)]));
}

async function checkSecret(
  relay: Connection,
  name: string,
  isUsable: (text: string) => unknown,
  whenUnset?: Finding,
): Promise<Finding> {
  const { text, storedAt } = await readStored(relay, name);
  const command = `"smp-relay secrets set ${name}"`;
  if (!isUsable(text)) return whenUnset ?? failed('not set', `Run ${command}.`);
  const days = Math.max(0, Math.floor((Date.now() - Number(storedAt)) / DAY_MS));
  const age = `set ${count(days, 'day')} ago`;
  return days > MAX_SECRET_AGE_DAYS
    ? failed(`${age}, over ${MAX_SECRET_AGE_DAYS}`, `Issue a new one, and run ${command}.`)
    : ok(age);
}

async function checkCustomerio(relay: Connection): Promise<Finding> {
  const { outputs } = relay;
  const credentials = decodeCredentials((await readStored(relay, 'customerio')).text);
  if (!credentials) return skipped('no credentials to try');
  const fault = await credentialsFault(outputs, credentials);
  return fault
    ? failed(fault.detail, fault.fix)
    : ok(`accepts the credentials, in region "${outputs.CustomerioRegion}"`);
}

async function checkSubscribers({ local, aws, outputs }: Connection): Promise<Finding> {
  if (local) return skipped('local mode has no alarms');
  const arns: string[] = [];
  const topic = { TopicArn: outputs.AlarmTopicArn };
  for await (const page of paginateListSubscriptionsByTopic({ client: new SNSClient(aws) }, topic, limit()))
    arns.push(...(page.Subscriptions ?? []).map(({ SubscriptionArn = '' }) => SubscriptionArn));
  const confirmed = arns.filter((arn) => arn.startsWith('arn:')).length;
  if (confirmed > 0) return ok(`${confirmed} confirmed`);
  return arns.includes('PendingConfirmation')
    ? failed('nobody has confirmed, so alarms reach no one', 'Open the link in the email from AWS Notifications.')
    : failed(
        'there is none, so alarms reach no one',
        'Add an address to alarms.emails in the config, and deploy again.',
      );
}

/** An empty batch tries the route, the function and the key, and stores nothing. */
async function checkCollector(relay: Connection): Promise<Finding> {
  const source = hasSigningSecret((await readStored(relay, 'tracking')).text) ? 'server' : 'browser';
  if (source === 'browser' && !relay.outputs.TrackingBrowserKey) return skipped('no key to try');
  const [key, body] = [await currentSecret(relay, source), Buffer.from('{"batch":[]}')];
  const status = await postWebhook(relay.outputs, source, key, body, { path: '/v1/batch' });
  return status === 200
    ? ok(`accepts the ${source} key at ${relay.outputs.TrackingUrl}`)
    : failed(`it answered ${status}`, 'The saved query "refused webhooks" gives the cause.');
}

/** Tries SMP's route and each sender's, as far as their secrets are set. */
async function checkTestEvents(relay: Connection): Promise<Finding> {
  const { paused, eventsExpireAt } = await readPauseStatus(relay);
  if (paused) return failed('not sent, because delivery is paused', `Run "smp-relay resume" before ${eventsExpireAt}.`);
  const all = ['smp', ...sendersIn(relay.outputs).keys()];
  const stored = await Promise.all(all.map((source) => readStored(relay, source)));
  const usable = all.filter((_, index) => hasSigningSecret(stored[index]?.text ?? ''));
  // With no secret at all, trying one route fails with the advice to set its secret.
  const sources = usable.length > 0 ? usable : all.slice(-1);
  const failures = await Promise.all(sources.map((source) => tryTestEvent(relay, source)));
  const whose = all.length > 1 ? ` for each of ${sources.join(', ')}` : '';
  return (
    failures.find(Boolean) ?? ok(`a signed ${TEST_EVENT}${whose} went through the receiver, the queue and the consumer`)
  );
}

async function tryTestEvent(relay: Connection, source: Source): Promise<Finding | undefined> {
  const id = DOCTOR_ID_PREFIX + randomUUID();
  const event = source === 'smp' ? { id, type: TEST_EVENT, createdAt: new Date(), data: {} } : { [DOCTOR_KEY]: id };
  const idHeader = findHook(relay.outputs, source).scheme.headers?.id;
  const [secret, body] = [await currentSecret(relay, source), Buffer.from(JSON.stringify(event))];
  const status = await postWebhook(relay.outputs, source, secret, body, {
    headers: idHeader ? { [idHeader]: id } : {},
  });
  if (status !== 200)
    return failed(
      `the receiver answered ${status} for ${source}`,
      'The saved query "refused webhooks" gives the cause.',
    );

  const [entry] = (await awaitOutcomes(relay, [entryKey(source, id)], TEST_TIMEOUT_MS)).values();
  if (isFinished(entry?.state)) return undefined;
  return entry
    ? failed(`${id} is ${entry.state}: ${entry.detail}`, `See docs/runbook.md for "${entry.reason}".`)
    : failed(
        `${id} was accepted, but not handled within ${TEST_TIMEOUT_MS / 1000} s`,
        'See "smp-relay status" for a backlog, and the saved query "crashes".',
      );
}
