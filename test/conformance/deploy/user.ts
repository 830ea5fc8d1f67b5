import { dirname, join } from 'node:path';
import { expect } from 'vitest';
import { startCommand } from '../../support/command.js';
import { ROOT } from '../../support/files.js';

/** Someone who runs a release's command with an AWS profile, in the folder of their config. */
export function userOf(awsEnv: object, profile: string, config: string, release = ROOT) {
  const where = { cwd: dirname(config), env: { ...awsEnv, AWS_PROFILE: profile } };
  const command = join(release, 'dist/bin/smp-relay.js');

  /** Starts a command with `--json`. Text is split into arguments at each space. */
  function start(args: string | string[], input = '') {
    const words = typeof args === 'string' ? args.split(' ') : args;
    return startCommand([...words, '--json'], { ...where, input, command });
  }

  /** Runs a command, and gives its JSON. It rejects with all that the command printed if that fails. */
  async function cli(args: string | string[], input = '') {
    const { code, stdout, stderr, json } = await start(args, input).done;
    if (code !== 0) throw new Error(`smp-relay ${args} failed:\n${stderr}${stdout}`);
    return json();
  }

  return {
    start,
    cli,
    send: (body: object, flags = '') => cli(`send - --yes ${flags}`.trim(), JSON.stringify(body)),
    reaches: ({ id }: { id: string }, state: string) => expect.poll(() => cli(`trace ${id}`)).toMatchObject({ state }),
  };
}
