import { createHmac } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { publishAddress } from '../../lib/local/address.js';
import { callJson } from '../../lib/local/aws/emulators.js';
import { call } from '../../lib/local/http.js';
import { startLocalRelay, type LocalOptions } from '../../lib/local/relay.js';
import { awsError } from '../../lib/local/aws/secrets-manager.js';
import { synthesize } from '../../lib/local/deployment/synth.js';
import { encodeEnvelope } from '../../lib/store/queue/envelope.js';
import { tryJson } from '../../lib/values/json.js';
import { runCommand, startCommand } from './command.js';
import { configFile, tempFolder } from './files.js';
import { synthesizeOnce } from './synth.js';

export const SECRETS = {
  smp: 'smp-signing-secret',
  reports: 'reports-signing-secret',
  tracking: 'server-write-key',
  customerio: { siteId: 'site-id', trackApiKey: 'track-api-key', appApiKey: 'app-api-key' },
};

export const QUICK = { delivery: { batchSize: 10, firstRetrySeconds: 1 } };

export const hmac = (secret: string, ...parts: (string | Buffer)[]) =>
  parts.reduce((mac, part) => mac.update(part), createHmac('sha256', secret)).digest('hex');

const bytesOf = (body: unknown) =>
  Buffer.isBuffer(body) ? body : Buffer.from(typeof body === 'string' ? body : JSON.stringify(body));

export const AWS_DOWN = awsError(500, 'InternalFailure', 'down');
export const never = () => new Promise<never>(() => {});

export const resourcesOf = (template, type: string) =>
  Object.entries(template.Resources)
    .filter(([, resource]) => resource.Type === type)
    .map(([id, resource]) => ({ id, properties: resource.Properties }));

/** Shortens the consumer's timeout, and with it all its time limits, its leases and the wait after a crash. */
export const consumerTimeout = (seconds: number) => (template) => {
  resourcesOf(template, 'AWS::Lambda::Function').find(({ id }) => id.includes('Consumer')).properties.Timeout = seconds;
  resourcesOf(template, 'AWS::SQS::Queue').find(
    ({ properties }) => properties.RedrivePolicy,
  ).properties.VisibilityTimeout = seconds + 1;
};

export type TestRelay = Awaited<ReturnType<typeof startRelay>>;

/** A local relay, with the means to post to it and to look inside it. */
export async function startRelay({
  settings = QUICK as object,
  keepLogs = true,
  editTemplate = () => {},
  ...options
}: Partial<LocalOptions> & { settings?: object; keepLogs?: boolean; editTemplate?: (template) => void } = {}) {
  const lines: string[] = [];
  const folder = tempFolder();
  const onLog = (line: string) => keepLogs && lines.push(line);
  const local = await startLocalRelay({
    config: configFile(settings, folder),
    secrets: SECRETS,
    onLog,
    synthesize(config, outdir) {
      const template = (options.config ? synthesize : synthesizeOnce)(config, outdir);
      editTemplate(template);
      return template;
    },
    ...options,
  });
  const { awsOrigin, principal, outputs, emulators, poller, awsEndpoint, simulator } = local;
  publishAddress({ awsOrigin, principal, outputs }, folder);
  const stores = local.connection;

  const logs = () => lines.map(tryJson).filter(Boolean);
  const outcomes = (id: string) => logs().filter((log) => log.eventId === id);
  const postRaw = async (url: string, body: unknown, headers: object) =>
    (await call(url, 'POST', { 'content-type': 'application/json', ...headers }, bytesOf(body))).status;

  async function depth(QueueUrl = outputs.QueueUrl) {
    const { Attributes } = await emulators.sqs('GetQueueAttributes', { QueueUrl, AttributeNames: ['All'] });
    return Number(Attributes.ApproximateNumberOfMessages) + Number(Attributes.ApproximateNumberOfMessagesNotVisible);
  }

  /** A call on the ledger's table, outside any role. */
  const dynamo = (operation: string, input = {}) =>
    callJson(emulators.post.dynamodb, `DynamoDB_20120810.${operation}`, { TableName: outputs.LedgerTable, ...input });

  const relay = {
    ...local,
    stores,
    folder,
    lines,
    logs,
    outcomes,
    postRaw,
    depth,
    last: ({ id }: { id: string }) => outcomes(id).at(-1),
    metric: (name: string) => logs().reduce((sum, log) => sum + (log._aws ? (log[name] ?? 0) : 0), 0),
    post: (body: unknown, secret = SECRETS.smp) =>
      postRaw(outputs.WebhookUrl, body, { 'x-smp-signature': hmac(secret, bytesOf(body)) }),
    postReport: (body: unknown, secret = SECRETS.reports, timestamp = '1700000000') =>
      postRaw(outputs.ReportsUrl, body, {
        'x-cio-timestamp': timestamp,
        'x-cio-signature': hmac(secret, `v0:${timestamp}:`, bytesOf(body)),
      }),

    /** Resolves when the queue is empty, and the logs of its last batch have been read. */
    async drained(timeoutMs = 50_000) {
      const deadline = Date.now() + timeoutMs;
      while ((await depth()) > 0) {
        if (Date.now() > deadline)
          throw new Error(`The queue did not drain. Last logs:\n${lines.slice(-5).join('\n')}`);
        await sleep(25);
      }
      await sleep(25);
    },

    /** Posts the events so that they share a batch, and waits for the end of them. */
    async deliver(...bodies: unknown[]) {
      if (bodies.length > 1) await poller.stop();
      for (const body of bodies) {
        const status = await (body?.object_type ? relay.postReport(body) : relay.post(body));
        if (status !== 200) throw new Error(`Answered ${status}`);
      }
      poller.start();
      await relay.drained();
    },

    /** Puts events straight on a queue, for backlogs too large to post. */
    async fill(bodies: Iterable<unknown>, QueueUrl = outputs.QueueUrl) {
      const Entries = [];
      const flush = () => emulators.sqs('SendMessageBatch', { QueueUrl, Entries: Entries.splice(0) });
      for (const body of bodies) {
        const MessageBody = encodeEnvelope({ source: 'smp', receivedAt: new Date(), body: bytesOf(body) });
        if (Entries.push({ Id: String(Entries.length), MessageBody }) === 10) await flush();
      }
      if (Entries.length > 0) await flush();
    },

    /** The DLQ as the emulator holds it, read without the product's code and without receiving. */
    async deadLetters() {
      const reply = await call(`${emulators.origin}/_fauxqs/queues/${outputs.DlqUrl.split('/').at(-1)}`, 'GET', {}, '');
      const { ready, inflight } = JSON.parse(reply.body.toString()).messages;
      return [...ready, ...inflight.map(({ message }) => message)].map(({ body, messageAttributes }) => {
        const text = tryJson(body)?.body;
        return {
          message: body,
          text,
          id: tryJson(text)?.id,
          reason: messageAttributes.reason?.StringValue,
          verdict: messageAttributes.verdict?.StringValue,
        };
      });
    },

    async archived() {
      const records = [];
      for (const { key } of await stores.archive.listAll())
        records.push(...(await stores.archive.fetch(key)).lines().map((line) => ({ ...JSON.parse(line), key })));
      return records;
    },

    dynamo,
    ledgerItems: async () => (await dynamo('Scan')).Items,

    cli: (args: string[], input = '') => runCommand([...args, '--local'], { cwd: folder, input }),
    startCli: (args: string[]) => startCommand([...args, '--local'], { cwd: folder }),
    sentTo: (address: string) => simulator.messages.filter(({ body }) => body.to === address),
    activityOf: (id: string) => simulator.workspace.activity.filter(({ person }) => person === `id:${id}`),

    /** Ends all faults, and forgets the logs, requests and dead letters so far. */
    async reset() {
      awsEndpoint.intercept = simulator.interfere = simulator.refuses = poller.editRecord = undefined;
      simulator.latencyMs = 0;
      poller.start();
      await relay.drained();
      await emulators.sqs('PurgeQueue', { QueueUrl: outputs.DlqUrl });
      lines.length = simulator.requests.length = 0;
    },
  };
  return relay;
}
