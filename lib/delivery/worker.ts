import type { Credentials } from '../customerio/endpoints.js';
import { Pacer } from '../customerio/pacer.js';
import type { CheckedConfig } from '../rules/check-config.js';
import { Archive, createS3Client } from '../store/archive/archive.js';
import type { ConsumerEnvironment } from '../store/environment.js';
import { LedgerClient } from '../store/ledger/client.js';
import { Table } from '../store/ledger/table.js';
import { createLambdaClient, type EventSource } from '../store/queue/event-source.js';
import { createSqsClient, type Queue } from '../store/queue/queue.js';
import { SecretCache } from '../store/secrets/cache.js';
import { decodeCredentials, decodeRuleSecret } from '../store/secrets/formats.js';
import { createSecretsClient, readHashKey, readSecret, type Vault } from '../store/secrets/vault.js';
import { Telemetry } from '../store/telemetry/telemetry.js';
import { createSnsClient, type Topic } from '../store/topic/topic.js';
import { secretNotSet, valuesOf, type RuleSecrets } from './2-plan/rule-secrets.js';
import { LANES, Cooldowns } from './5-send/cooldowns.js';
import { Sender } from './5-send/sender.js';
import { createBudget, type Budget } from './budget.js';
import { awsUnavailable, type Retrying } from './outcome.js';

/** The config and the clients that one batch uses. Every call through them ends within the batch's time. */
export interface Invocation extends CheckedConfig {
  budget: Budget;
  queue: Queue;
  dlq: Queue;
  table: Table;
  archive: Archive;
  topic: Topic;
  telemetry: Telemetry;
  eventSource: (id: string) => EventSource;
  hashKey: () => Promise<string>;
  /** Gives the invocation's sender. Never rejects: if the credentials cannot be read, the sender fails every request. */
  connect: () => Promise<Sender>;
  /** The secrets that the config lists. Never rejects. */
  ruleSecrets: () => Promise<RuleSecrets>;
  /** The values to keep out of all that is stored or logged. Credentials that cannot be read now are not among them. */
  secretValues: () => Promise<string[]>;
  /** Writes the logs, and waits as long as the rate cap needs. */
  finish: () => Promise<unknown>;
}

/** Sets up what lasts as long as the process, and gives the function that begins an invocation. */
export function createWorker(config: CheckedConfig, env: ConsumerEnvironment): (remainingMs: number) => Invocation {
  const [sqs, dynamo, s3] = [createSqsClient(), new LedgerClient(), createS3Client()];
  const [secretsManager, sns] = [createSecretsClient(), createSnsClient()];
  const endpoints = { track: env.CUSTOMERIO_TRACK_URL, app: env.CUSTOMERIO_APP_URL };
  const pacer = new Pacer(config.settings.customerio.requestsPerSecond);
  const cooldowns = new Cooldowns();
  const credentialsCache = new SecretCache();
  const secretArns = Object.entries(JSON.parse(env.RULE_SECRET_ARNS ?? '{}') as Record<string, string>);
  const secretCaches = secretArns.map(([name, arn]) => ({ name, arn, cache: new SecretCache() }));
  let hashKey: string | undefined;
  let lambda: EventSource['client'] | undefined;
  let lastSender: Sender | undefined;

  return (remainingMs) => {
    pacer.begin();
    const budget = createBudget(remainingMs);
    const { limit } = budget;
    const vault = { client: secretsManager, limit };
    const telemetry = new Telemetry(env.RELAY_NAME);
    const readCredentials = async () => (await readSecret(vault, env.CUSTOMERIO_SECRET_ARN)).text;
    const table = new Table(dynamo, env.LEDGER_TABLE, limit);
    let connecting: Promise<Sender> | undefined;
    let credentials: Credentials | undefined;
    const connect = () => (connecting ??= createSender());
    async function createSender(): Promise<Sender> {
      await cooldowns.load(table);
      let failure: Retrying | undefined;
      // After a 401 the credentials may have been replaced, so the cached ones are not trusted.
      const reading = lastSender?.unauthorized
        ? credentialsCache.reread(readCredentials)
        : credentialsCache.get(readCredentials);
      const text = await reading.catch(
        (error: unknown) => void (failure = awsUnavailable('read the credentials', error)),
      );
      credentials = decodeCredentials(text ?? '');
      const access = { endpoints, credentials, timeoutMs: budget.requestMs };
      const sender = new Sender(pacer, cooldowns, access, budget);
      if (failure) for (const lane of LANES) sender.halt(lane, failure);
      else lastSender = sender;
      return sender;
    }
    let readingSecrets: Promise<RuleSecrets> | undefined;
    const ruleSecrets = () => (readingSecrets ??= readRuleSecrets(secretCaches, vault));
    return {
      ...config,
      ruleSecrets,
      budget,
      telemetry,
      queue: { client: sqs, url: env.QUEUE_URL, limit: budget.lastLimit },
      dlq: { client: sqs, url: env.DLQ_URL, limit },
      table,
      archive: new Archive(s3, env.ARCHIVE_BUCKET, limit),
      topic: { client: sns, arn: env.EVENTS_TOPIC_ARN, limit },
      eventSource: (id) => ({ client: (lambda ??= createLambdaClient()), id, limit }),
      hashKey: async () => (hashKey ??= await readHashKey(vault, env.HASH_KEY_ARN)),
      connect,
      async secretValues() {
        await connect();
        const own = [hashKey, ...Object.values<string | undefined>({ ...credentials })];
        return [...own.filter((value) => value !== undefined), ...valuesOf(await ruleSecrets())];
      },
      finish: () => Promise.all([telemetry.flush(), pacer.finish()]),
    };
  };
}

async function readRuleSecrets(
  secrets: readonly { name: string; arn: string; cache: SecretCache }[],
  vault: Vault,
): Promise<RuleSecrets> {
  const reading = secrets.map(async ({ name, arn, cache }) => {
    const read = async () => (await readSecret(vault, arn)).text;
    try {
      // A secret that was not set is read again soon, so that waiting events go as soon as it is.
      const value = decodeRuleSecret((await cache.get(read)) || (await cache.reread(read)));
      return [name, value || secretNotSet(`a rule reads ${name}; run "smp-relay secrets set ${name}"`)] as const;
    } catch (error) {
      return [name, awsUnavailable(`read the secret ${name}`, error)] as const;
    }
  });
  return new Map<string, string | Retrying>(await Promise.all(reading));
}
