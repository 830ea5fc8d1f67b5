// Runs each folder of samples/recipes, and checks that docs/recipes.md shows its files and its real output.
// The recipe with several files brings its own test.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { Template } from 'aws-cdk-lib/assertions';
import { preview } from 'smp-relay';
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { call, json, serve } from '../lib/local/http.js';
import { syncNow } from '../lib/operator/sql/sync-now.js';
import { readStatus } from '../lib/operator/status.js';
import { readSyncs } from '../lib/store/ledger/sync-runs.js';
import { loadConfig } from '../lib/stack/bundling/load-config.js';
import { emptyArchive } from './support/archive.js';
import { runCommand } from './support/command.js';
import { event, task } from './support/events.js';
import { ROOT } from './support/files.js';
import { never } from './support/relay.js';
import { useRelay } from './support/shared-relay.js';

const PAGE = readFileSync('docs/recipes.md', 'utf8');
const RECIPES = join(ROOT, 'samples/recipes');
const configOf = (recipe: string) => join(RECIPES, recipe, 'relay.config.ts');
afterEach(() => void vi.unstubAllEnvs());

async function templateOf(recipe: string) {
  vi.stubEnv('CDK_VALIDATION', 'false');
  process.chdir(join(RECIPES, recipe));
  const { stack } = await import(join(RECIPES, recipe, 'bin/app.ts')).finally(() => process.chdir(ROOT));
  return { name: stack.stackName, template: Template.fromStack(stack) };
}

it('shows every file of every recipe as it is', () => {
  const files = readdirSync(RECIPES, { recursive: true }).filter((name) => /\.\w+$/.test(name));
  expect(files.length).toBeGreaterThan(10);
  for (const name of files) expect(PAGE, name).toContain(readFileSync(join(RECIPES, name), 'utf8'));
});

describe('the third task', () => {
  const relay = useRelay({ config: configOf('third-task') });
  /** What release aca4ef7 stored when it ran this recipe, and thanked the tester `early`. */
  const released = JSON.parse(readFileSync('test/fixtures/sync-aca4ef7.json', 'utf8'));
  const onSchedule = () => relay.scheduler.invoke({ sync: 'third_task' }).then(() => relay.drained());
  const moved = (testerId: string) => event('task.completed', { testerId, email: `${testerId}@new.example.com` });
  const thanked = () => relay.simulator.messages.map(({ body }) => body.to);

  it('waits for a person to run it, then thanks each tester once, even if their address changes', async () => {
    relay.emulators.secrets.set(relay.outputs.HashKeyArn, released.hashKey);
    await relay.deliver(...['ada', 'ada', 'ada', 'bo', 'bo'].map((id) => task(id)));
    expect(PAGE).toContain((await relay.cli(['sync', 'third_task', '--dry-run'])).stdout);
    await onSchedule();
    const { syncs } = await readStatus(relay.stores);
    expect([syncs, thanked()]).toMatchObject([[{ state: 'waiting', detail: expect.stringContaining('may send') }], []]);

    expect(PAGE).toContain((await relay.cli(['sync', 'third_task'])).stdout);
    await relay.deliver(moved('ada'), task('bo'));
    await onSchedule();
    expect(thanked()).toEqual(['ada@example.com', 'bo@example.com']);
    expect((await readStatus(relay.stores)).syncs).toMatchObject([{ state: 'ok', changed: 2 }]);
  });

  it('waits again if it is allowed more, and is not late however long it waits', async () => {
    const allowedMore = { model: 'third_task', every: '1h', allow: ['messages', 'destructive'] };
    expect(await readSyncs(relay.stores.table, [allowedMore], Date.now() + 86_400_000)).toMatchObject([
      { state: 'waiting' },
    ]);
  });

  it("keeps the last release's schedule, and repeats its email neither to the old address nor to a new one", async () => {
    await emptyArchive(relay);
    relay.simulator.messages.length = 0;
    for (const Item of released.ledger) await relay.dynamo('PutItem', { Item });
    const memory = `${relay.emulators.origin}/${relay.outputs.ArchiveBucket}/syncs/third_task.txt.gz`;
    await call(memory, 'PUT', {}, gzipSync(released.memory));
    await relay.deliver(...['early', 'early', 'early', 'cy', 'cy', 'cy'].map((id) => task(id)));
    await onSchedule();
    expect(thanked()).toEqual(['cy@example.com']);

    expect(await syncNow(relay.stores, 'third_task', { full: true })).toMatchObject([{ changed: 2 }]);
    await relay.deliver(moved('early'));
    await onSchedule();
    expect(thanked()).toEqual(['cy@example.com']);
    expect((await relay.archived()).map(({ actions }) => actions)).toContainEqual(
      expect.stringMatching(/early@new.example.com.*already-sent/),
    );
  });
});

it('looks a tester up, and waits when the CRM is down or slow', async () => {
  const answers = { ada: () => json(200, { email: 'ada@example.com' }), gone: () => json(404, {}), slow: never };
  const crm = await serve(({ url, headers }) =>
    headers.authorization === 'Bearer the key' ? (answers[url.split('/')[2]]?.() ?? json(503, {})) : json(401, {}),
  );
  onTestFinished(() => crm.close());
  vi.stubEnv('CRM_URL', crm.origin).stubEnv('CRM_KEY', 'the key');
  const { settings, rules } = loadConfig(configOf('lookup'));
  const previews = ['ada', 'gone', 'slow'].map((testerId) =>
    preview({ ...settings, rules }, event('task.started', { testerId })),
  );
  expect(await Promise.all(previews)).toMatchObject([
    { requests: [{ body: { batch: [{ attributes: { email: 'ada@example.com' } }] } }] },
    { reason: 'no-action' },
    { state: 'retrying', detail: expect.stringContaining('the CRM did not answer') },
  ]);
  const { stdout } = await runCommand(['preview', 'samples/task-started.json', '--config', configOf('lookup')]);
  expect(PAGE).toContain(stdout.split('\n\n')[0] || 'no output');
});

it('gives each stage its own stack and values', async () => {
  vi.stubEnv('STAGE', 'prod');
  const args = ['preview', 'samples/project-completed.json', '--json', '--config', configOf('stages')];
  const { stdout, stderr } = await runCommand(args);
  expect([stderr, PAGE]).toEqual(['', expect.stringContaining(`\n${/.*object_type_id.*/.exec(stdout)[0]}\n`)]);
  const { name, template } = await templateOf('stages');
  expect(name).toBe('SmpRelay-prod');
  template.hasResourceProperties('AWS::Lambda::Function', { Environment: { Variables: { STAGE: 'prod' } } });
  vi.stubEnv('STAGE', 'production');
  expect(() => loadConfig(configOf('stages'))).toThrow('Set STAGE to staging or prod');
});

it("sends the alarms' topic to Slack", async () => {
  const { template } = await templateOf('slack');
  const [{ Properties: alarm }] = Object.values(template.findResources('AWS::CloudWatch::Alarm'));
  template.hasResourceProperties('AWS::Chatbot::SlackChannelConfiguration', { SnsTopicArns: alarm.AlarmActions });
});
