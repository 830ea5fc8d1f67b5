import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { createProgram } from '../../lib/cli/program.js';
import { runCommand } from '../support/command.js';
import { doing, event } from '../support/events.js';
import { configFile, tempFile, tempFolder } from '../support/files.js';
import { identify } from 'smp-relay';

describe('--help', () => {
  const everyCommand = (command) => [command, ...command.commands.flatMap(everyCommand)];

  it('has an example for each command, which the manual also covers', () => {
    const manual = readdirSync('docs')
      .filter((name) => name.endsWith('.md'))
      .map((name) => readFileSync(`docs/${name}`, 'utf8'))
      .join();
    for (const command of everyCommand(createProgram())) {
      let help = '';
      command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
      expect(help, command.name()).toMatch(/Example:\n {2}smp-relay /);
      for (const word of [command.name(), ...command.options.map(({ long }) => long)]) expect(manual).toContain(word);
    }
  });

  it('loads neither the CDK nor the AWS SDK', async () => {
    const { code, stderr } = await runCommand(['--help'], { env: { NODE_DEBUG: 'esm,module' } });
    expect([code, stderr.includes('commander'), /aws-cdk-lib|@aws-sdk/.test(stderr)]).toEqual([0, true, false]);
  });
});

describe('preview', () => {
  const cwd = tempFolder();
  configFile({}, cwd);
  const preview = (content, ...args) => runCommand(['preview', tempFile('event.json', content), ...args], { cwd });

  it('shows the rules, the requests and what privacy removed, whatever the encoding', async () => {
    const text = JSON.stringify(doing(identify({ id: 1 }, { name: 'Zoë', ssn: 1, phone: '1' })));
    const plain = await preview(text);
    expect(plain.stdout).toMatch(
      /Rules +do\nWould be +delivered\nPrivacy +dropped ssn\nPrivacy +hashed phone\n\nPOST https:\/\/track.customer.io[^]*"Zoë"/,
    );
    for (const bytes of [
      Buffer.from(`\ufeff${text}`),
      Buffer.from(`\ufeff${text}`, 'utf16le'),
      Buffer.from(text, 'latin1'),
    ]) {
      expect((await preview(bytes)).stdout).toBe(plain.stdout);
    }
  });

  it('says why an event would die, and fails', async () => {
    const result = await preview(JSON.stringify(event('task.completed')), '--json');
    expect([result.code, result.json()]).toMatchObject([
      1,
      { state: 'dead', reason: 'schema', detail: expect.stringContaining('data.testerId') },
    ]);
  });

  it('lets no control character reach the terminal', async () => {
    const nasty = '\u001b[2J\u009b\u202e\r';
    const text = JSON.stringify({ ...doing(identify({ id: 1 }, { [nasty]: nasty })), id: nasty });
    const [plain, json] = [await preview(text), await preview(text, '--json')];
    expect((plain.stdout + json.stdout).replaceAll('\n', '')).toMatch(/^[ -~]+$/);
    expect(json.json().eventId).toBe(nasty);
  });

  it('names a missing file in one line', async () => {
    expect(await runCommand(['preview', 'none.json'], { cwd })).toMatchObject({
      code: 1,
      stderr: 'none.json does not exist.\n',
    });
  });
});

it('init writes an app, adds only what package.json lacks, and overwrites nothing', async () => {
  const cwd = tempFolder();
  tempFile('relay.config.ts', 'mine', cwd);
  tempFile('package.json', '{"name":"mine","dependencies":{"zod":"1.0.0"}}', cwd);
  expect((await runCommand(['init'], { cwd })).code).toBe(0);
  const manifest = JSON.parse(readFileSync(join(cwd, 'package.json'), 'utf8'));
  expect([manifest.dependencies, Object.keys(manifest.devDependencies)]).toEqual([
    { zod: '1.0.0' },
    ['@types/node', 'aws-cdk', 'aws-cdk-lib', 'constructs', 'tsx', 'typescript', 'smp-relay'],
  ]);
  expect([readFileSync(join(cwd, 'relay.config.ts'), 'utf8'), existsSync(join(cwd, 'bin/app.ts'))]).toEqual([
    'mine',
    true,
  ]);
  expect((await runCommand(['init'], { cwd })).stdout).not.toMatch(/written|added/);
});
