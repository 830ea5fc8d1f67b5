import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { call as post, serve } from '../../lib/local/http.js';
import { Simulator } from '../../lib/local/simulator/simulator.js';
import { runCommand, startCommand } from '../support/command.js';
import { ROOT, tempFile, tempFolder } from '../support/files.js';
import { writeModels } from '../support/sql.js';

const CONFIG = `import { defineConfig, on, track } from 'smp-relay';
import { z } from 'zod';
export default defineConfig({ rules: [on('project.*', z.object({ projectId: z.string() }), ({ data }) => [track({ id: data.projectId }, 'x')])] });`;

function folderWith(config: string) {
  const cwd = tempFolder();
  tempFile('relay.config.ts', config, cwd);
  return cwd;
}

/** Runs `dev` in a folder until the test ends. `save` writes a file there, and gives what `dev` then says. */
async function startDev(cwd: string, env = {}) {
  const { child, output } = startCommand(['dev', '--port', '0'], { cwd, env });
  onTestFinished(() => child.kill());
  async function save(name: string, content: string, expected: string) {
    output.stdout = '';
    tempFile(name, content, cwd);
    await expect.poll(() => output.stdout).toContain(expected);
    return output.stdout;
  }
  await expect.poll(() => output.stdout).toContain('Ready');
  return { output, save, cli: (...args: string[]) => runCommand([...args, '--local'], { cwd }) };
}

it('demo runs from any folder, and finds all as expected', async () => {
  const { code, stdout } = await runCommand(['demo'], { cwd: tempFolder() });
  expect([code, stdout]).toEqual([0, expect.stringContaining('All as expected')]);
});

it('dev needs only a config, prints a line for each event, and leaves nothing behind on Ctrl-C', async () => {
  const cwd = folderWith(CONFIG);
  const simulator = new Simulator({ apiKey: 'from-the-environment' }, 'us');
  const server = await simulator.listen();
  const env = { CUSTOMERIO_API_KEY: 'from-the-environment' };
  const { child, output, done } = startCommand(['dev', '--port', '0', '--customerio-url', server.origin], { cwd, env });
  onTestFinished(() => (child.kill(), server.close()));

  await expect.poll(() => output.stdout).toContain('Ready');
  expect((await runCommand(['send', join(ROOT, 'samples/project-completed.json'), '--local'], { cwd })).code).toBe(0);
  await expect.poll(() => output.stdout).toMatch(/delivered +evt_01HXY3K6Q4SC3D6EA8JVQA0Z2W +project.completed/);
  expect(simulator.workspace.activity).toHaveLength(1);

  process.kill(-child.pid, 'SIGINT');
  expect(await done).toMatchObject({ code: 0, stderr: '' });
  await expect
    .poll(() => {
      try {
        return process.kill(-child.pid, 0);
      } catch {
        return false;
      }
    })
    .toBe(false);
  expect(existsSync(join(cwd, '.smp-relay/local.json'))).toBe(false);
  expect((await runCommand(['status', '--local'], { cwd })).stderr).toContain('No local relay is running');
});

it('dev warns of a semantic event that is only recorded as activity', async () => {
  const cwd = folderWith(`import { forward, on } from 'smp-relay';
    export default { tracking: {}, rules: [on('server.*', ({ data }) => forward(data))] };`);
  const { output, cli } = await startDev(cwd);
  await cli('send', tempFile('call.json', JSON.stringify({ type: 'track', event: 'User Deleted', userId: 'u' })));
  await expect.poll(() => output.stdout).toMatch(/Warning: "User Deleted" is only recorded as activity/);
});

it("dev's inspector runs rules in Lambda's time zone, while dev prints local times", async () => {
  const cwd = folderWith(`import { identify, on } from 'smp-relay';
    export default { rules: [on('project.*', () => [identify({ id: 1 }, { hour: new Date(0).getHours() })])] };`);
  const { output, cli } = await startDev(cwd, { TZ: 'Asia/Tokyo' });
  const [, origin, token] = /(http\S+)\/#token=(\S+)/.exec(output.stdout);
  await cli('send', join(ROOT, 'samples/project-completed.json'));
  await expect.poll(() => output.stdout).toContain('→ identify id:1 {"hour":0}');

  const url = `${origin}/api/event?id=evt_01HXY3K6Q4SC3D6EA8JVQA0Z2W`;
  const { preview } = await (await fetch(url, { headers: { authorization: `Bearer ${token}` } })).json();
  expect(preview.requests[0].body.batch[0].attributes).toEqual({ hour: 0 });
  const printedHour = Number(/(\d\d):\d\d:\d\d +delivered/.exec(output.stdout)[1]);
  // Tokyo is 9 hours ahead, or 8 if the hour has just turned.
  expect([8, 9]).toContain((printedHour - new Date().getUTCHours() + 24) % 24);
});

it('dev follows a change of region, and a catalog that is switched on', async () => {
  const { save, cli } = await startDev(folderWith('export default { catalog: false, rules: [] }'));
  await save('relay.config.ts', "export default { customerio: { region: 'eu' }, rules: [] }", 'Reloaded');
  expect((await cli('doctor')).stdout).toContain('accepts the credentials, in region "eu"');
  // The one event is the test that doctor sent.
  expect((await cli('query', 'SELECT count(*) AS n FROM events', '--json')).json()).toEqual([{ n: 1 }]);
});

it('dev says in one message that the config would not load in Lambda', async () => {
  const cwd = folderWith("if (!process.env.STAGE) throw new Error('no stage'); export default { rules: [] }");
  const { code, stdout, stderr } = await runCommand(['dev', '--port', '0'], { cwd, env: { STAGE: 'prod' } });
  expect([code, stdout, stderr]).toEqual([
    1,
    '',
    expect.stringMatching(/as it would in Lambda: no stage\nWarning: the config reads STAGE/),
  ]);
});

it('dev says in one message that its port is busy', async () => {
  const busy = await serve(() => undefined);
  onTestFinished(() => busy.close());
  const { port } = new URL(busy.origin);
  const { code, stderr } = await runCommand(['dev', '--port', port], { cwd: folderWith(CONFIG) });
  expect([code, stderr]).toEqual([1, `Port ${port} is in use; stop what is using it, or pass another with --port.\n`]);
});

it('dev says in one message that the config is broken', async () => {
  const { code, stderr } = await runCommand(['dev', '--port', '0'], {
    cwd: folderWith('export default { retentionDays: 0, rules: [] }'),
  });
  expect([code, stderr]).toEqual([
    1,
    'relay.config.ts is not valid:\n  - retentionDays: must be a whole number from 1 to 3650\n',
  ]);
});

it(
  "turns an unknown event into a delivered one as the README's walk-through does, under one dev",
  { timeout: 120_000 },
  async () => {
    const shipped = readFileSync(join(ROOT, 'relay.config.ts'), 'utf8');
    const cwd = folderWith(shipped);
    const { output, save, cli } = await startDev(cwd);

    await cli('send', join(ROOT, 'samples/task-started.json'));
    await expect.poll(() => output.stdout).toMatch(/ignored .* task.started +no-rule/);
    expect((await cli('events', 'types', '--json')).json()).toMatchObject([
      { type: 'task.started', count: 1, hasRule: false },
    ]);
    const { stdout: rule } = await cli('scaffold', 'task.started');

    await save(
      'relay.config.ts',
      shipped
        .replace('rules: [', `rules: [${rule} ...more,`)
        .replace('import *', "import { more } from './more.js';\nimport *"),
      'The last good config is still running',
    );
    await save('more.ts', 'export const more = [];', 'Reloaded');
    expect((await cli('backtest', '--json')).json()).toMatchObject({ events: 1, delivered: 1, changed: 1 });
    await cli('replay', '--type', 'task.started', '--yes');
    await expect.poll(() => output.stdout).toMatch(/delivered .* task.started\n +→ track id:tester_42 task_started/);
    expect((await cli('events', 'list', '--json')).json()).toMatchObject([{ state: 'delivered', reason: null }]);

    await save(
      'more.ts',
      "import { on } from 'smp-relay';\nexport const more = [on('task.started', () => { throw new Error('no'); })];",
      'Reloaded',
    );
    await cli('replay', '--type', 'task.started', '--yes');
    await expect.poll(() => output.stdout).toContain('threw at more.ts:2');
  },
);

it(
  'dev follows a changed model, takes calls once tracking is added, and shows what they send',
  { timeout: 120_000 },
  async () => {
    const settings = (more: string) => `import { on, publish, sendEmail } from 'smp-relay';
    const email = sendEmail({ id: 'ada' }, { template: 1, to: 'ada@example.com' });
    export default { ${more} rules: [on('server.*', ({ data }) => [publish('paid', { by: data.userId }), email])] };`;
    const syncing = "syncs: [{ model: 'ones', key: 'id', every: '1h' }],";
    const cwd = folderWith(settings(syncing));
    writeModels(cwd, { ones: 'SELECT 1 AS id' });
    const { output, save, cli } = await startDev(cwd, { TRACKING_SERVER_KEY: 'key' });

    await save('models/ones.sql', 'SELECT * FROM absent', 'there is no models/absent.sql');
    await save('models/ones.sql', 'SELECT 1 AS id UNION ALL SELECT 2', 'Reloaded');
    expect((await cli('sync', '--json')).json()).toEqual([{ model: 'ones', rows: 2, changed: 2 }]);

    const said = await save('relay.config.ts', settings(`${syncing} tracking: {},`), 'Tracking calls go to');
    const call = JSON.stringify({ writeKey: 'key', type: 'track', userId: 'ada', event: 'Paid' });
    expect((await post(`${/http\S+\d/.exec(said)[0]}/v1/track`, 'POST', {}, call)).status).toBe(200);
    await expect.poll(() => output.stdout).toContain('→ publish paid {"by":"ada"}');
    await cli('replay', '--source', 'server', '--send-messages', '--yes');
    await expect.poll(() => output.stdout).toContain('· already-sent: email 1 to ada@example.com');
    expect(output.stdout.match(/→ email/g)).toHaveLength(1);
    const { stdout } = await runCommand(['preview', tempFile('call.json', call)], { cwd });
    expect(stdout).toMatch(/Published on the topic[^]*"name": "paid"[^]*"by": "ada"/);
  },
);
