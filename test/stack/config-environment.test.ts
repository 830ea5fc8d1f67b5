import { App, Stack } from 'aws-cdk-lib';
import { preview } from 'smp-relay';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { checkConfig } from '../../lib/rules/check-config.js';
import { loadConfig, loadSettings } from '../../lib/stack/bundling/load-config.js';
import { SmpRelay } from '../../lib/stack/relay.js';
import { copyFromShell } from '../../lib/stack/resources/rule-environment.js';
import { runCommand } from '../support/command.js';
import { event } from '../support/events.js';
import { tempFile, tempFolder } from '../support/files.js';

beforeEach(() => void vi.stubEnv('STAGE', 'prod').stubEnv('UNREAD', 'set'));
afterEach(() => void vi.unstubAllEnvs());

/** A config whose one rule sends the value of an expression. */
const sending = (value: string, top = '', settings = '') =>
  tempFile(
    'relay.config.ts',
    `import { identify, on } from 'smp-relay'; ${top}
    export default { ${settings} rules: [on('a', () => [identify({ id: 1 }, { value: ${value} ?? 'unset' })])] };`,
  );
const valueFrom = async ({ settings, rules }) =>
  (await preview({ ...settings, rules }, event('a'))).requests[0].body.batch[0].attributes.value;
const named = (warnings: string[]) => warnings.map((text) => /[A-Z_]{4,}/.exec(text)[0]);

it.each([
  ['process.env.STAGE', ''],
  ["process.env['STAGE']", ''],
  ['globalThis.process.env?.STAGE', ''],
  ['(() => { const { STAGE: value, ABSENT } = process.env; return value; })()', ''],
  ['env.STAGE', "import { env } from 'node:process';"],
  ['stage', 'const stage = process.env.STAGE; // Not process.env.UNREAD'],
  ['stage', "const stage = process.env['stage'.toUpperCase()];"],
  ['env.STAGE', 'const env = { ...process.env };'],
])('warns of %s after "%s", and hides it from rules, unless it is listed', async (value, top) => {
  expect(named(loadSettings(sending(value, top)).warnings())).toEqual(['STAGE']);
  expect(await valueFrom(loadConfig(sending(value, top)))).toBe('unset');
  const listed = loadConfig(sending(value, top, "env: ['STAGE'],"));
  expect([await valueFrom(listed), listed.warnings()]).toEqual(['prod', []]);
});

it('lets settings use a variable that is not listed, and a config declare its own "process"', async () => {
  const { settings } = loadConfig(sending('1', '', "retentionDays: process.env.STAGE === 'prod' ? 30 : 1,"));
  expect([settings.retentionDays, await valueFrom(loadConfig(sending('process', 'const process = 7;')))]).toEqual([
    30, 7,
  ]);
});

it('says so if a config would not load in Lambda, or reads a secret as a variable', () => {
  const needy = sending('1', "if (!process.env.STAGE) throw new Error('no stage');");
  expect(() => loadConfig(needy)).toThrow(/as it would in Lambda: no stage\nWarning: the config reads STAGE/);
  expect(loadSettings(sending('process.env.STAGE', '', "secrets: ['STAGE'],")).warnings()).toEqual([
    expect.stringContaining('Read secrets.STAGE'),
  ]);
});

it("warns at synth, and in preview, which also runs rules in Lambda's time zone", async () => {
  const config = sending('(process.env.STAGE ?? new Date(0).getHours())');
  const relay = new SmpRelay(new Stack(new App({ outdir: tempFolder() })), 'Relay', { config });
  expect(relay.node.metadata).toContainEqual(
    expect.objectContaining({ type: 'aws:cdk:warning', data: expect.stringContaining('reads STAGE') }),
  );
  const { stderr, json } = await runCommand(['preview', '-', '--config', config, '--json'], {
    input: JSON.stringify(event('a')),
    env: { TZ: 'Asia/Tokyo' },
  });
  expect([named([stderr]), json().requests[0].body.batch[0].attributes.value]).toEqual([['STAGE'], 0]);
});

it.each([
  [{ env: ['STAGE=prod'] }, 'must be the name of a variable'],
  [{ env: ['KEY'], secrets: ['KEY'] }, 'stored in clear'],
  [{ secrets: ['KEY', 'KEY'] }, 'only once'],
  [{ secrets: ['smp'] }, "the relay's own"],
  [{ env: ['AWS_SECRET_ACCESS_KEY', 'QUEUE_URL'] }, 'may not have AWS_SECRET_ACCESS_KEY or QUEUE_URL'],
  [{ env: ['LONG'] }, 'there is room for'],
])('refuses %j', (config, fault) => {
  vi.stubEnv('LONG', 'x'.repeat(3000));
  expect(() => copyFromShell(checkConfig({ ...config, rules: [] }).settings, { QUEUE_URL: '' })).toThrow(fault);
});
