import { spawnSync } from 'node:child_process';
import { App, Stack } from 'aws-cdk-lib';
import { DomainName } from 'aws-cdk-lib/aws-apigatewayv2';
import { Certificate } from 'aws-cdk-lib/aws-certificatemanager';
import type { CfnQueue } from 'aws-cdk-lib/aws-sqs';
import { expect, it } from 'vitest';
import { SmpRelay } from '../../../lib/cdk.js';
import { tempFolder } from '../../support/files.js';
import { everythingOnConfig, everythingOnProps } from '../everything-on.js';

/** W3005 is a `DependsOn` that a `Ref` already implies. The CDK writes those itself. */
const IGNORED_RULES = ['W3005'];

// The CDK's own validator takes seconds to load, and test/stack/ already runs it.
process.env.CDK_VALIDATION = 'false';

/** cfn-lint's errors and warnings for a stack. */
function findingsFor(build: (stack: Stack) => unknown) {
  const app = new App({ outdir: tempFolder() });
  const stack = new Stack(app, 'SmpRelay');
  build(stack);
  const { templateFullPath } = app.synth().getStackArtifact(stack.artifactId);
  const args = ['--format', 'json', '--ignore-checks', ...IGNORED_RULES, '--template', templateFullPath];
  const { stdout, stderr } = spawnSync(process.env.CFN_LINT, args, { encoding: 'utf8' });
  expect(stderr).toBe('');
  return JSON.parse(stdout).map(({ Rule, Location, Message }) => `${Rule.Id} ${Location.Path.join('.')}: ${Message}`);
}

it('finds nothing wrong with the default template', () => {
  expect(findingsFor((stack) => new SmpRelay(stack, 'Relay', { config: 'relay.config.ts' }))).toEqual([]);
});

it('finds nothing wrong with every option on', () => {
  const findings = findingsFor((stack) => {
    const certificate = new Certificate(stack, 'Certificate', { domainName: 'hooks.example.com' });
    new SmpRelay(stack, 'Relay', {
      config: everythingOnConfig(),
      domainName: new DomainName(stack, 'Domain', { domainName: 'hooks.example.com', certificate }),
      ...everythingOnProps(stack),
    });
  });
  expect(findings).toEqual([]);
});

it('finds a retention that SQS does not allow', () => {
  const findings = findingsFor((stack) => {
    const { queue } = new SmpRelay(stack, 'Relay', { config: 'relay.config.ts' });
    (queue.node.defaultChild as CfnQueue).messageRetentionPeriod = 15 * 86_400;
  });
  expect(findings).toEqual([expect.stringMatching(/^E3034 .*MessageRetentionPeriod/)]);
});
