import { GetSecretValueCommand } from '@aws-sdk/client-secrets-manager';
import { afterAll, afterEach, beforeAll, expect, it, vi } from 'vitest';
import { secretsFrom } from '../../lib/local/deployment/initial-secrets.js';
import { backtest } from '../../lib/operator/archive/backtest.js';
import { diagnose } from '../../lib/operator/diagnose.js';
import { erasePeople } from '../../lib/operator/erase/erase.js';
import { loadConfig } from '../../lib/stack/bundling/load-config.js';
import { ruleSecretsIn } from '../../lib/stack/outputs.js';
import { archived, emptyArchive, putAsVersion1 } from '../support/archive.js';
import { event } from '../support/events.js';
import { tempFile } from '../support/files.js';
import { AWS_DOWN, SECRETS, startRelay, type TestRelay } from '../support/relay.js';

const KEY = 'k3y/with "odd" signs';
const config = tempFile(
  'relay.config.ts',
  `import { identify, on, RetryLater } from 'smp-relay';
  const stage = process.env.STAGE;
  export default {
    delivery: { batchSize: 10, firstRetrySeconds: 1 },
    env: ['STAGE'],
    secrets: ['CRM_KEY', 'LATER_KEY'],
    rules: [
      on('plain', ({ id }) => [identify({ id }, { stage, other: process.env.OTHER ?? 'unset' })]),
      on('sends', ({ id }, { secrets }) => [identify({ id }, { note: secrets.CRM_KEY })]),
      on('throws', (_, { secrets }) => { throw new Error('refused ' + secrets.CRM_KEY + ' at ?key=' + encodeURIComponent(secrets.CRM_KEY)); }),
      on('misspells', (_, { secrets }) => [secrets.CRM_KY]),
      on('catches', ({ id }, { secrets }) => {
        try { return [identify({ id }, { length: secrets.LATER_KEY.length })]; } catch { return []; }
      }),
      on('waits', async ({ id, data }, { secrets }) => {
        globalThis.running = (globalThis.running ?? 0) + 1;
        globalThis.mostRunning = Math.max(globalThis.mostRunning ?? 0, globalThis.running);
        await new Promise((resolve) => setTimeout(resolve, 5));
        globalThis.running--;
        if (Date.now() < data.until) throw new RetryLater('the CRM is down for ' + data.name + ' (x@example.com) with ' + secrets.CRM_KEY);
        return [identify({ id }, { done: true })];
      }),
    ],
  };`,
);

let relay: TestRelay;
beforeAll(async () => {
  vi.stubEnv('STAGE', 'prod').stubEnv('OTHER', 'only in the shell');
  relay = await startRelay({ config, secrets: { ...secretsFrom({ CRM_KEY: KEY }), ...SECRETS } });
});
afterEach(() => relay.reset());
afterAll(() => (vi.unstubAllEnvs(), relay.stop()));

const attributesOf = ({ id }) => relay.simulator.workspace.people.get(`id:${id}`)?.attributes;
const allStored = async () =>
  JSON.stringify([relay.lines, await relay.ledgerItems(), await relay.deadLetters(), await relay.archived()]);

it('gives rules the variables in env, and no others', async () => {
  const sent = event('plain');
  await relay.deliver(sent);
  expect(attributesOf(sent)).toMatchObject({ stage: 'prod', other: 'unset' });
});

it('gives rules a secret, and keeps its value out of the logs, the ledger, the DLQ and the archive', async () => {
  const [sends, throws, misspells] = [event('sends'), event('throws'), event('misspells')];
  await relay.deliver(sends, throws, misspells);
  expect(attributesOf(sends).note).toBe(KEY);
  expect(relay.last(misspells).detail).toContain("CRM_KY, which is not in the config's secrets");
  const stored = await allStored();
  expect(stored).toContain('refused [secret] at ?key=[secret]');
  expect(stored).not.toContain('k3y');
});

it('makes an event wait for a secret that is not set or cannot be read, even if its rule catches the error', async () => {
  const [waits, other] = [event('catches'), event('plain')];
  await Promise.all([relay.post(waits), relay.post(other)]);
  await expect
    .poll(() => [relay.last(waits)?.reason, relay.last(other)?.state])
    .toEqual(['secret-not-set', 'delivered']);
  const checks = (await diagnose(Promise.resolve(relay.stores))).filter(({ name }) => name.startsWith('Secret'));
  expect(checks).toMatchObject([
    { name: 'Secret CRM_KEY', status: 'ok' },
    { name: 'Secret LATER_KEY', status: 'failed', fix: 'Run "smp-relay secrets set LATER_KEY".' },
  ]);
  relay.awsEndpoint.intercept = ({ input }, forward) => (input.SecretId?.includes('LATERKEY') ? AWS_DOWN : forward());
  await expect.poll(() => relay.last(waits).detail).toContain('could not read the secret LATER_KEY');
  relay.awsEndpoint.intercept = undefined;

  expect((await relay.cli(['secrets', 'set', 'LATER_KEY'], 'two\nlines\n')).code).toBe(0);
  await relay.drained();
  expect(attributesOf(waits).length).toBe('two\nlines'.length);
});

it('lets the operator set only the secrets in the config, and read none of them', async () => {
  const SecretId = ruleSecretsIn(relay.outputs).get('CRM_KEY');
  await expect(relay.stores.vault.client.send(new GetSecretValueCommand({ SecretId }))).rejects.toThrow(
    'not authorized',
  );
  const { code, stderr } = await relay.cli(['secrets', 'set', 'pasted-by-mistake'], 'value');
  expect([code, stderr.includes('CRM_KEY, LATER_KEY'), stderr.includes('pasted')]).toEqual([1, true, false]);
});

it('retries an event whose rule throws RetryLater, and logs its message without secrets or personal data', async () => {
  const sent = event('waits', { name: 'Ada Lovelace', until: Date.now() + 2500 });
  await relay.deliver(sent);
  expect(relay.outcomes(sent.id)[0]).toMatchObject({
    state: 'retrying',
    reason: 'rule-retry',
    detail: 'a rule asked to retry at relay.config.ts:20: the CRM is down for … [address] with [secret]',
  });
  expect(relay.last(sent).state).toBe('delivered');
});

it('gives up on RetryLater after retryForHours, and at once for someone who was erased', async () => {
  await erasePeople(relay.stores, [{ kind: 'id', value: 'gone' }], { wait: 5000 });
  const [ofErased, old] = [{ userId: 'gone' }, {}].map((data) => event('waits', { ...data, until: 9e15 }));
  relay.poller.editRecord = ({ attributes }) => (attributes.SentTimestamp = String(Date.now() - 73 * 3_600_000));
  await relay.deliver(ofErased, old);
  expect([relay.last(ofErased).reason, await relay.deadLetters()]).toMatchObject([
    'suppressed',
    [{ id: old.id, reason: 'expired' }],
  ]);
});

it('backtests few events at once, counts those that would wait apart, and shows no secret', async () => {
  await emptyArchive(relay);
  const events = [...Array.from({ length: 20 }, () => event('waits', { until: 9e15 })), event('throws')];
  await putAsVersion1(relay, ...events.map((each) => archived(each)));
  vi.stubEnv('CRM_KEY', KEY);
  const result = await backtest(relay.stores, loadConfig(config), {});
  expect(result).toMatchObject({ events: 21, retrying: 20, dead: 1, changed: 1 });
  expect([globalThis.mostRunning, JSON.stringify(result).includes('k3y')]).toEqual([4, false]);
});
