// One story, in order: a user deploys the last release, upgrades to this commit, and then turns every option on.
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { createProgram } from '../../../lib/cli/program.js';
import { Simulator } from '../../../lib/local/simulator/simulator.js';
import { task } from '../../support/events.js';
import { ROOT } from '../../support/files.js';
import { everythingOnConfig, everythingOnProps } from '../everything-on.js';
import { COMMANDS, CUSTOMERIO_KEY } from './commands.js';
import { cdk, deploy } from './deploy.js';
import { ACCOUNT, REGION, startMinistack } from './ministack.js';
import { userOf } from './user.js';
import { replaceShippedModels } from './workarounds.js';

const LAST_RELEASE = process.env.LAST_RELEASE_FOLDER;
const releasedConfig = join(LAST_RELEASE, 'relay.config.ts');
const simulator = new Simulator({ apiKey: CUSTOMERIO_KEY }, 'us');
const [delivered, dead] = [task('ada'), task('bo')];
const activityOf = (id: string) => simulator.workspace.activity.filter(({ person }) => person === `id:${id}`);
let aws, customerio;

/** The stack's outputs after each deployment. */
const outputs = [];
const deployRelay = async (release: string, propsFor) =>
  void outputs.push(await deploy(aws.env, customerio.origin, release, propsFor));

beforeAll(async () => {
  customerio = await simulator.listen();
  aws = await startMinistack();
  await cdk(aws.env, 'bootstrap', `aws://${ACCOUNT}/${REGION}`);
});
afterAll(() => Promise.all([aws?.stop(), customerio?.close()]));
beforeEach(({ onTestFailed }) => onTestFailed(() => console.log(`ministack's log ends:\n${aws.log().slice(-3000)}`)));

describe('the last release', () => {
  beforeAll(() => deployRelay(LAST_RELEASE, () => ({ config: releasedConfig })));

  it('delivers one event, and leaves another dead', async () => {
    // That release's operator policy names the stack by its id, which ministack refuses.
    const { cli, send, reaches } = userOf(aws.env, 'admin', releasedConfig, LAST_RELEASE);
    await cli('secrets set smp', 'first secret');
    await cli('secrets set customerio', CUSTOMERIO_KEY);
    simulator.refuses = ({ identifiers }) => identifiers?.id === 'bo';
    await Promise.all([send(delivered), send(dead)]);
    await reaches(delivered, 'delivered');
    await reaches(dead, 'dead');
    simulator.refuses = undefined;
    expect([activityOf('ada').length, activityOf('bo').length]).toEqual([1, 0]);
  });
});

describe('after the upgrade, with the same config', () => {
  beforeAll(() => deployRelay(ROOT, () => ({ config: releasedConfig })));

  it('still has the delivered event, and does not deliver a copy of it', async () => {
    const { cli, send } = userOf(aws.env, 'operator', releasedConfig);
    expect(await cli(`events show ${delivered.id}`)).toMatchObject({ state: 'delivered', payload: delivered });
    await send(delivered);
    await expect.poll(() => cli(`trace ${delivered.id}`)).toMatchObject({ state: 'delivered', duplicates: 1 });
    expect(activityOf('ada')).toHaveLength(1);
  });

  it('still has the dead event, and delivers it when it is replayed', async () => {
    const { cli, reaches } = userOf(aws.env, 'operator', releasedConfig);
    expect(await cli('dlq list')).toMatchObject([{ eventId: dead.id, reason: 'refused' }]);
    await cli(`dlq replay ${dead.id} --yes`);
    await reaches(dead, 'delivered');
    expect(activityOf('bo')).toHaveLength(1);
  });
});

describe("with every option on, and only the operator's policy", () => {
  const config = everythingOnConfig();
  beforeAll(() => {
    replaceShippedModels(config);
    return deployRelay(ROOT, (stack) => ({ ...everythingOnProps(stack), config }));
  });

  it.each(Object.keys(COMMANDS))('runs %s', (name) =>
    COMMANDS[name]({ ...userOf(aws.env, 'operator', config), simulator, delivered }),
  );

  it('has kept the URLs, the stores and the secrets of the first deployment', () => {
    const kept = Object.entries(outputs[0]).filter(([name]) => /(Url|Arn|Table|Bucket)$/.test(name));
    expect(kept.map(([name]) => name)).toContain('RelayWebhookUrl');
    for (const later of [outputs[1], outputs[2]]) expect(later).toMatchObject(Object.fromEntries(kept));
  });

  it('refuses someone who lacks that policy', async () => {
    await expect(userOf(aws.env, 'nobody', config).cli('status')).rejects.toThrow('cloudformation:DescribeStacks');
  });
});

it('has an entry in commands.ts for each command that acts on a deployed relay', () => {
  const namesUnder = (parent) =>
    parent.commands.flatMap((command) =>
      command.options.some(({ long }) => long === '--stack')
        ? command.name()
        : namesUnder(command).map((name) => `${command.name()} ${name}`),
    );
  expect(Object.keys(COMMANDS).sort()).toEqual(namesUnder(createProgram()).sort());
});
