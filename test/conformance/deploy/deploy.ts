import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ROOT, tempFolder } from '../../support/files.js';
import { adaptTemplate } from './workarounds.js';

// The CDK's own validator takes seconds to load, and test/stack/ already runs it.
process.env.CDK_VALIDATION = 'false';

/** Runs the real `cdk` as the account's administrator. It rejects with the command's output if that fails. */
export async function cdk(env: object, ...args: string[]) {
  const quiet = { CDK_DISABLE_CLI_TELEMETRY: 'true', CDK_DISABLE_VERSION_CHECK: 'true', CI: 'false' };
  const cwd = tempFolder();
  await promisify(execFile)(join(ROOT, 'node_modules/.bin/cdk'), [...args, '--profile', 'admin', '--no-notices'], {
    cwd,
    env: { ...process.env, ...env, ...quiet, CDK_HOME: cwd },
  });
}

/**
 * Deploys the built package in the folder `release`, as the stack `SmpRelay`.
 * `propsFor` gives the construct's props. Resolves to the stack's outputs.
 */
export async function deploy(env: object, simulatorOrigin: string, release: string, propsFor: (stack) => object) {
  const require = createRequire(join(release, 'package.json'));
  const { App, Stack, aws_iam: iam } = require('aws-cdk-lib');
  const { SmpRelay } = require('smp-relay/cdk');

  const app = new App({ outdir: tempFolder() });
  const stack = new Stack(app, 'SmpRelay');
  const { operatorPolicy } = new SmpRelay(stack, 'Relay', propsFor(stack));
  const assumedBy = new iam.AccountRootPrincipal();
  new iam.Role(stack, 'Operator', { roleName: 'operator', assumedBy, managedPolicies: [operatorPolicy] });
  new iam.Role(stack, 'Nobody', { roleName: 'nobody', assumedBy });

  const { templateFullPath } = app.synth().getStackArtifact(stack.artifactId);
  writeFileSync(templateFullPath, adaptTemplate(readFileSync(templateFullPath, 'utf8'), simulatorOrigin));
  const outputsFile = join(app.outdir, 'outputs.json');
  await cdk(env, 'deploy', '--app', app.outdir, '--require-approval', 'never', '--outputs-file', outputsFile);
  return JSON.parse(readFileSync(outputsFile, 'utf8')).SmpRelay;
}
