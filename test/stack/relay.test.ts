import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { App, Stack, Validations } from 'aws-cdk-lib';
import { Match, Template } from 'aws-cdk-lib/assertions';
import { DomainName } from 'aws-cdk-lib/aws-apigatewayv2';
import { Vpc } from 'aws-cdk-lib/aws-ec2';
import { Alias, Key } from 'aws-cdk-lib/aws-kms';
import { Queue } from 'aws-cdk-lib/aws-sqs';
import { AwsSolutionsChecks } from 'cdk-nag';
import { Construct } from 'constructs';
import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { SmpRelay } from '../../lib/cdk.js';
import { backoffSeconds } from '../../lib/delivery/backoff.js';
import { checkConfig } from '../../lib/rules/check-config.js';
import { relaysIn } from '../../lib/stack/outputs.js';
import { queueTiming } from '../../lib/stack/resources/timing.js';
import { logLine } from '../../lib/store/telemetry/telemetry.js';
import { configFile, tempFile, tempFolder } from '../support/files.js';
import { SENDERS } from '../support/senders.js';
import { trackingSettings } from '../support/tracking.js';

const STATEFUL = [
  'RelayArchive0265DE1F',
  'RelayCustomerioSecret3922EC52',
  'RelayDlq1D3E1BEA',
  'RelayHashKey0BC05837',
  'RelayLedger72ACEE6B',
  'RelayQueue9F733E89',
  'RelayReportsSecretC656D777',
  'RelaySmpSecret30808947',
];
const KEY_ARN = 'arn:aws:kms:us-east-1:123456789012:key/11111111-2222-3333-4444-555555555555';

function synthesize(build: (stack: Stack) => unknown) {
  const app = new App({ outdir: tempFolder(), context: { '@aws-cdk/core:validateAgainstDefaultRules': true } });
  Validations.of(app).addPlugins(new AwsSolutionsChecks(app));
  const stack = new Stack(app, 'SmpRelay');
  build(stack);
  const template = Template.fromStack(stack);
  const all = (type: string) => Object.values(template.findResources(type)).map(({ Properties }) => Properties);
  return { template, all, outdir: app.outdir };
}

describe('the stack', () => {
  let template: Template, all, outdir, withTracking;
  beforeAll(() => {
    const config = configFile({
      ...trackingSettings(),
      senders: SENDERS,
      syncs: [{ model: 'sessions', key: 'session_id', every: '90m' }],
    });
    withTracking = synthesize((stack) => new SmpRelay(stack, 'Relay', { config }));
    ({ template, all, outdir } = synthesize(
      (stack) => new SmpRelay(stack, 'Relay', { config: configFile({ alarms: { emails: ['ops@example.com'] } }) }),
    ));
  });

  it('keeps the logical ids of everything that holds state, and retains it', () => {
    const stateful = Object.entries(template.toJSON().Resources).filter(
      ([, { Type }]) => /::(Queue|Table|Bucket|Secret)$/.test(Type) && !Type.includes('Glue'),
    );
    expect(stateful.map(([id]) => id).sort()).toEqual(STATEFUL);
    for (const [, resource] of stateful) {
      // A rollback could not delete the protected table, and must not try.
      const DeletionPolicy = resource.Properties.DeletionProtectionEnabled ? 'Retain' : 'RetainExceptOnCreate';
      expect(resource).toMatchObject({ DeletionPolicy, UpdateReplacePolicy: 'Retain' });
      expect(Object.keys(resource.Properties).filter((name) => name.endsWith('Name'))).toEqual([]);
    }
  });

  it('has nothing for tracking unless asked, and the same receiver either way', () => {
    expect(JSON.stringify(template.toJSON())).not.toMatch(/Collector|Tracking|\/v1\//);
    expect(withTracking.all('AWS::Lambda::Function')[0].Code).toEqual(all('AWS::Lambda::Function')[0].Code);
    expect(Object.keys(withTracking.template.toJSON().Resources)).toEqual(
      expect.arrayContaining([...STATEFUL, 'RelayTrackingSecretA2F67F8C', 'RelayEventsTopicE6C3532C']),
    );
  });

  it("has nothing for senders unless asked, and keeps the logical id of each one's secret", () => {
    expect(Object.keys({ ...template.toJSON().Resources, ...template.toJSON().Outputs }).join()).not.toContain(
      'Sender',
    );
    const { Resources, Outputs } = withTracking.template.toJSON();
    expect(Resources.RelaySenderstripe8158E40C).toMatchObject({ DeletionPolicy: 'RetainExceptOnCreate' });
    expect(JSON.stringify(Outputs.RelaySenderStripeUrl.Value)).toContain('/hooks/stripe');
  });

  it("caps tracking, and keeps its requests out of the webhooks' alarms", () => {
    const [[, stage]] = Object.entries(withTracking.template.findResources('AWS::ApiGatewayV2::Stage'));
    const routes = Object.entries(withTracking.template.findResources('AWS::ApiGatewayV2::Route'));
    for (const [id, { Properties }] of routes.filter(([, route]) => !route.Properties.RouteKey.includes('/hooks/'))) {
      expect(stage.Properties.RouteSettings[Properties.RouteKey].ThrottlingRateLimit).toBe(100);
      expect(stage.DependsOn).toContain(id);
    }
    expect(withTracking.all('AWS::Lambda::Function').at(-1).ReservedConcurrentExecutions).toBe(25);
    for (const name of ['receiver-errors', 'receiver-slow', 'webhooks-throttled']) {
      const { MetricName } = withTracking
        .all('AWS::CloudWatch::Alarm')
        .find(({ AlarmName }) => AlarmName.endsWith(name));
      const { FilterPattern } = withTracking
        .all('AWS::Logs::MetricFilter')
        .find((filter) => filter.MetricTransformations[0].MetricName === MetricName);
      expect(FilterPattern.match(/route = "[^"]+"/g)).toEqual(['route = "POST /hooks/*"']);
    }
  });

  it('calls it a flood at 80% of the throttle for five minutes, or when over 100 requests are turned away', () => {
    const { Metrics, Threshold } = withTracking
      .all('AWS::CloudWatch::Alarm')
      .find(({ AlarmName }) => AlarmName.endsWith('tracking-flood'));
    const [{ Expression }, ...inputs] = Metrics;
    const named = inputs.map(({ Id, MetricStat: { Metric, Period, Stat } }) => [Id, Metric.MetricName, Period, Stat]);
    expect(named).toEqual([
      ['requests', 'TrackingRequests', 300, 'Sum'],
      ['throttled', 'ThrottledTracking', 300, 'Sum'],
      ['calls', 'BrowserCalls', 300, 'Sum'],
      ['refused', 'Throttles', 300, 'Sum'],
    ]);
    const code = Expression.replaceAll(' OR ', ' || ').replace(/FILL\((\w+), 0\)/g, '(given.$1 ?? 0)');
    const fires = (given) =>
      new Function('given', 'IF', `return ${code}`)(given, (is, a, b) => (is ? a : b)) > Threshold;
    expect([{}, { requests: 24_000, calls: 24_000, throttled: 100 }].map(fires)).toEqual([false, false]);
    expect([{ requests: 24_001 }, { calls: 24_001 }, { throttled: 1, refused: 100 }].every(fires)).toBe(true);
  });

  it('runs each sync on a schedule of its own, in a workgroup with a cap', () => {
    expect(withTracking.all('AWS::Events::Rule')[1]).toMatchObject({
      ScheduleExpression: 'rate(90 minutes)',
      Targets: [{ Input: '{"sync":"sessions"}' }],
    });
    const [{ WorkGroupConfiguration }] = all('AWS::Athena::WorkGroup');
    expect(WorkGroupConfiguration).toMatchObject({
      BytesScannedCutoffPerQuery: 1e10,
      ManagedQueryResultsConfiguration: { Enabled: true },
    });
  });

  it('starts every secret empty but the hash key, whose generator never changes', () => {
    const generators = all('AWS::SecretsManager::Secret').map(
      ({ GenerateSecretString, SecretString }) => GenerateSecretString ?? SecretString,
    );
    expect(generators).toEqual([undefined, undefined, undefined, { ExcludePunctuation: true, PasswordLength: 64 }]);
  });

  it('avoids the traps of an SQS event source', () => {
    const [mapping] = all('AWS::Lambda::EventSourceMapping');
    const consumer = all('AWS::Lambda::Function').find(
      ({ ReservedConcurrentExecutions }) => ReservedConcurrentExecutions,
    );
    const [dlq, queue] = all('AWS::SQS::Queue');
    expect(mapping).toMatchObject({
      BatchSize: 500,
      MaximumBatchingWindowInSeconds: 1,
      ScalingConfig: { MaximumConcurrency: 2 },
      FunctionResponseTypes: ['ReportBatchItemFailures'],
    });
    expect(consumer).toMatchObject({
      ReservedConcurrentExecutions: 5,
      Runtime: 'nodejs24.x',
      Architectures: ['arm64'],
    });
    expect(queue.VisibilityTimeout).toBeGreaterThanOrEqual(
      6 * consumer.Timeout + mapping.MaximumBatchingWindowInSeconds,
    );
    expect(queue.RedrivePolicy.maxReceiveCount * 900).toBeLessThan(queue.MessageRetentionPeriod);
    expect(queue.MessageRetentionPeriod).toBeLessThan(dlq.MessageRetentionPeriod);
  });

  it('has a topic that CloudWatch can publish to', () => {
    expect(Object.values(template.findResources('AWS::SNS::Topic')).at(-1).Properties).toBeUndefined();
    const allow = Match.objectLike({
      Effect: 'Allow',
      Action: 'sns:Publish',
      Principal: { Service: 'cloudwatch.amazonaws.com' },
    });
    template.hasResourceProperties('AWS::SNS::TopicPolicy', {
      PolicyDocument: { Statement: Match.arrayWith([allow]) },
    });
    template.hasResourceProperties('AWS::SNS::Subscription', { Endpoint: 'ops@example.com' });
  });

  it('has alarms that notify, stay quiet without data, and each name their section of the runbook', () => {
    const runbook = readFileSync('docs/runbook.md', 'utf8');
    const alarms = withTracking.all('AWS::CloudWatch::Alarm');
    const sections = alarms.map(({ AlarmDescription }) => /docs\/runbook\.md#(\S+)$/.exec(AlarmDescription)[1]);
    expect(sections.sort()).toEqual(Array.from(runbook.matchAll(/^### (\S+)$/gm), ([, name]) => name).sort());
    for (const alarm of alarms)
      expect(alarm).toMatchObject({ AlarmActions: [expect.anything()], TreatMissingData: 'notBreaching' });
  });

  it('watches only metrics that a bundle writes, under the name that the functions are given', () => {
    const bundles = readdirSync(outdir)
      .filter((name) => name.startsWith('asset.'))
      .map((name) => readFileSync(join(outdir, name, 'index.mjs'), 'utf8'))
      .join();
    const metrics = all('AWS::CloudWatch::Alarm').flatMap(
      (alarm) => alarm.Metrics?.map(({ MetricStat }) => MetricStat?.Metric) ?? alarm,
    );
    const own = metrics.filter((metric) => metric?.Namespace === 'SmpRelay');
    expect(own).toHaveLength(9);
    for (const { MetricName, Dimensions } of own) {
      expect(bundles.includes(`"${MetricName}"`), MetricName).toBe(true);
      for (const { Environment } of all('AWS::Lambda::Function'))
        expect(Dimensions).toEqual([{ Name: 'service', Value: Environment.Variables.RELAY_NAME }]);
    }
  });

  it('gives the functions no wildcard and no managed policy, and the receiver only what it needs', () => {
    const [receiver, consumer, pausing, scheduler] = all('AWS::IAM::Policy').map(
      ({ PolicyDocument }) => PolicyDocument.Statement,
    );
    expect(receiver.flatMap(({ Action }) => Action)).toEqual([
      'sqs:SendMessage',
      'secretsmanager:GetSecretValue',
      'logs:CreateLogStream',
      'logs:PutLogEvents',
    ]);
    for (const { Action, Resource } of [...receiver, ...consumer, ...pausing, ...scheduler])
      expect([Action, Resource].flat().filter((part) => String(part).endsWith('*'))).toEqual([]);
    expect(all('AWS::IAM::Role').map(({ ManagedPolicyArns }) => ManagedPolicyArns)).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
    expect(JSON.stringify(scheduler)).not.toMatch(/sqs:|secretsmanager:/);
  });

  it('lets the operator find the stack by its name', () => {
    const [{ PolicyDocument }] = all('AWS::IAM::ManagedPolicy');
    const { Resource } = PolicyDocument.Statement.find(({ Action }) => Action === 'cloudformation:DescribeStacks');
    expect(Resource['Fn::Join'][1].slice(-3)).toEqual([':stack/', { Ref: 'AWS::StackName' }, '/*']);
  });

  it('throttles and logs the API, and expires logs, ledger and archive', () => {
    expect(all('AWS::ApiGatewayV2::Stage')).toMatchObject([
      {
        DefaultRouteSettings: { ThrottlingRateLimit: 1000 },
        AccessLogSettings: { Format: expect.not.stringMatching(/sourceIp/) },
      },
    ]);
    expect(all('AWS::Logs::LogGroup').map(({ RetentionInDays }) => RetentionInDays)).toEqual([30, 30, 30, 30]);
    expect(all('AWS::DynamoDB::Table')).toMatchObject([
      {
        DeletionProtectionEnabled: true,
        TimeToLiveSpecification: { AttributeName: 'expiresAt' },
        PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true },
      },
    ]);
    expect(all('AWS::S3::Bucket')).toMatchObject([{ LifecycleConfiguration: { Rules: [{ ExpirationInDays: 90 }] } }]);
  });

  it('names the access log group for vended logs, and anew for each creation of the stack', () => {
    const [name] = all('AWS::Logs::LogGroup').flatMap(({ LogGroupName }) => LogGroupName ?? []);
    expect(JSON.stringify(name)).toMatch(/"\/aws\/vendedlogs\/.*"Fn::Select":\[2,.*AWS::StackId/);
  });

  it('warns 4 days before a dead event expires, even one that SQS moved after its last receive', () => {
    const [dlq, queue] = all('AWS::SQS::Queue');
    const { Threshold } = all('AWS::CloudWatch::Alarm').find(({ AlarmName }) =>
      AlarmName.endsWith('/dead-event-expiring'),
    );
    expect(dlq.MessageRetentionPeriod - queue.RedrivePolicy.maxReceiveCount * 900 - Threshold).toBe(4 * 86_400);
  });

  it('has a query that finds crashes in any form, and shows none of their text', () => {
    const { QueryString } = all('AWS::Logs::QueryDefinition').find(({ Name }) => Name.endsWith('/crashes'));
    const [, pattern, fields] = /like \/(.*)\/ \| fields (.*)/.exec(QueryString);
    const lines = [
      'TypeError: no a@example.com',
      '{"errorType":"Error"}',
      '{"record":{"status":"timeout"}}',
      logLine('ERROR', 'event', { detail: 'Customer.io answered 400' }),
    ];
    expect([lines.map((line) => new RegExp(pattern).test(line)), fields.includes('@message')]).toEqual([
      [true, true, true, false],
      false,
    ]);
  });

  it("projects the archive's partitions for Athena", () => {
    const [{ TableInput }] = all('AWS::Glue::Table');
    expect(TableInput.Parameters['storage.location.template']['Fn::Join'][1].at(-1)).toBe(
      '/events/source=${source}/day=${day}/',
    );
  });
});

it("refuses more senders than fit in the receiver's environment", () => {
  const senders = Object.fromEntries(Array.from({ length: 30 }, (_, index) => [`shop${index}`, 'shopify']));
  expect(() => new SmpRelay(new Stack(), 'Relay', { config: configFile({ senders }) })).toThrow('about 20 senders');
});

it('holds two relays, each with its own settings and names', () => {
  const { template, all } = synthesize((stack) => {
    new SmpRelay(stack, 'Us', { config: 'relay.config.ts' });
    new SmpRelay(stack, 'eu-relay', {
      config: configFile({ customerio: { region: 'eu' }, delivery: { batchSize: 10, reserveConcurrency: false } }),
    });
  });
  const relays = relaysIn(
    Object.fromEntries(Object.entries(template.toJSON().Outputs).map(([name, { Value }]) => [name, Value])),
  );
  expect(Array.from(relays, ([id, outputs]) => [id, outputs.CustomerioTrackUrl])).toEqual([
    ['Us', 'https://track.customer.io'],
    ['eurelay', 'https://track-eu.customer.io'],
  ]);
  expect(all('AWS::Lambda::Function').map((lambda) => lambda.ReservedConcurrentExecutions)).toEqual([
    undefined,
    5,
    ...Array(4).fill(undefined),
  ]);
  expect(all('AWS::Lambda::EventSourceMapping').map((mapping) => mapping.MaximumBatchingWindowInSeconds)).toEqual([
    1,
    undefined,
  ]);
  const names = [
    ...all('AWS::CloudWatch::Alarm'),
    ...all('AWS::Logs::QueryDefinition'),
    ...all('AWS::Glue::Database'),
  ].map((each) => each.AlarmName ?? each.Name ?? each.DatabaseInput.Name);
  expect(new Set(names).size).toBe(names.length);
});

it('takes a domain, a key and a VPC and goes without the catalog, under the same logical ids', () => {
  let relay: SmpRelay;
  const { template, all } = synthesize((stack) => {
    const domainName = DomainName.fromDomainNameAttributes(stack, 'Domain', {
      name: 'hooks.example.com',
      regionalDomainName: 'd',
      regionalHostedZoneId: 'z',
    });
    const encryptionKey = Key.fromKeyArn(stack, 'Key', KEY_ARN);
    const vpc = Vpc.fromVpcAttributes(stack, 'Vpc', {
      vpcId: 'vpc-0123456789abcdef0',
      availabilityZones: ['us-east-1a'],
      privateSubnetIds: ['subnet-0123456789abcdef0'],
    });
    relay = new SmpRelay(stack, 'Relay', { config: configFile({ catalog: false }), domainName, encryptionKey, vpc });
  });
  expect([relay.webhookUrl, all('AWS::ApiGatewayV2::ApiMapping')[0].DomainName]).toEqual([
    'https://hooks.example.com/hooks/smp',
    'hooks.example.com',
  ]);
  expect([relay.api, relay.dashboard, relay.secrets.hashKey].map(Construct.isConstruct)).toEqual([true, true, true]);
  expect([all('AWS::Glue::Database'), template.toJSON().Outputs.RelayArchiveTable]).toEqual([[], undefined]);
  expect(all('AWS::Lambda::Function').map(({ VpcConfig }) => !!VpcConfig)).toEqual([false, true, false]);

  const resources = template.toJSON().Resources;
  for (const id of STATEFUL) expect(JSON.stringify(resources[id]), id).toContain(KEY_ARN);
  expect(JSON.stringify(all('AWS::IAM::Policy')[1])).toContain('ec2:CreateNetworkInterface');
});

describe('an encryption key', () => {
  const hasAlias = { 'ForAnyValue:StringEquals': { 'kms:ResourceAliases': 'alias/relay' } };
  const anyKeyHere = { 'Fn::Join': ['', expect.arrayContaining([{ Ref: 'AWS::AccountId' }, ':key/*'])] };
  const cases = {
    Key: [(stack) => Key.fromKeyArn(stack, 'ByArn', KEY_ARN), { Resource: KEY_ARN }],
    NewAlias: [(stack) => Key.fromKeyArn(stack, 'Target', KEY_ARN).addAlias('alias/relay'), { Resource: KEY_ARN }],
    AliasName: [
      (stack) => Alias.fromAliasName(stack, 'ByName', 'alias/relay'),
      { Resource: anyKeyHere, Condition: hasAlias },
    ],
    AliasArn: [
      (stack) => Key.fromKeyArn(stack, 'ByAliasArn', KEY_ARN.replace(/key\/.*/, 'alias/relay')),
      { Resource: KEY_ARN.replace(/key\/.*/, 'key/*'), Condition: hasAlias },
    ],
  };
  let resources;
  const ofRelay = (relayId: string, type = /./) =>
    resources.filter(([id, { Type }]) => id.startsWith(`With${relayId}`) && type.test(Type));
  beforeAll(() => {
    const { template } = synthesize((stack) => {
      for (const [id, [keyIn]] of Object.entries(cases)) {
        const config = configFile(id === 'Key' ? trackingSettings() : {});
        new SmpRelay(stack, `With${id}`, { config, encryptionKey: keyIn(stack) });
      }
    });
    resources = Object.entries(template.toJSON().Resources);
  });

  it.each(Object.keys(cases))(
    'given as %s is granted to the functions and the operator in a form that IAM honours',
    (id) => {
      const grants = ofRelay(id, /IAM::.*Policy/)
        .flatMap(([, { Properties }]) => Properties.PolicyDocument.Statement)
        .filter(({ Action }) => String(Action).includes('kms:'));
      const grant = { Effect: 'Allow', Action: ['kms:Decrypt', 'kms:GenerateDataKey'], ...cases[id][1] };
      expect(grants).toEqual([grant, grant]);
    },
  );

  it('is granted to every function before any store is switched to it', () => {
    const [policyId, policy] = ofRelay('Key', /IAM::Policy/).find(([id]) => id.includes('KeyGrants'));
    expect(policy.Properties.Roles.map(({ Ref }) => Ref)).toEqual(ofRelay('Key', /IAM::Role/).map(([id]) => id));
    const stores = ofRelay('Key', /^(?!AWS::IAM)/).filter(([, store]) => JSON.stringify(store).includes(KEY_ARN));
    expect(stores.length).toBeGreaterThan(STATEFUL.length);
    for (const [id, { DependsOn }] of stores) expect(DependsOn, id).toContain(policyId);
  });
});

it('is checked by a cdk-nag that can fail', () => {
  expect(() => synthesize((stack) => new Queue(stack, 'Bare'))).toThrow(/SQS3|[Vv]alidation/);
});

it.each([
  ['export default { retentionDays: 0, alarms: 1, rules: [] }', /alarms.*\n.*retentionDays/],
  ['export default { syncs: [{ model: "stats", key: "k", every: "1h" }], rules: [] }', /no models\/stats.sql/],
  ['export default { syncs: [{ model: "stats", key: [], every: "1s" }], rules: [] }', /key.*\n.*every/],
  ['export default {', /does not compile:\n.*relay.config.ts:1/],
  [
    'import { sendMail } from "smp-relay"; export default () => sendMail',
    /relay.config.ts:1: .*"smp-relay".*"sendMail"/,
  ],
  ['throw new Error("oops")', /threw as it loaded: oops/],
  ['export const config = {}', /export default/],
])('fails at synth for the config %j', (source, message) => {
  expect(() => new SmpRelay(new Stack(), 'Relay', { config: tempFile('relay.config.ts', source) })).toThrow(message);
});

it('nests retries, receives and retention for any valid config', () => {
  const delivery = fc.record({
    batchSize: fc.integer({ min: 1, max: 10_000 }),
    firstRetrySeconds: fc.integer({ min: 1, max: 900 }),
    retryForHours: fc.integer({ min: 1, max: 72 }),
  });
  fc.assert(
    fc.property(delivery, (given) => {
      const { maxReceiveCount, visibilitySeconds, retentionSeconds } = queueTiming(
        checkConfig({ delivery: given, rules: [] }).settings.delivery,
      );
      let shortest = 0;
      for (let attempt = 1; attempt < maxReceiveCount; attempt++)
        shortest += backoffSeconds(attempt, given.firstRetrySeconds, 0);
      expect(shortest).toBeGreaterThanOrEqual(given.retryForHours * 3600);
      expect(backoffSeconds(maxReceiveCount, given.firstRetrySeconds, 1, 86_400)).toBe(900);
      expect(maxReceiveCount).toBeLessThanOrEqual(1000);
      expect(maxReceiveCount * Math.max(visibilitySeconds, 900)).toBeLessThan(retentionSeconds);
      expect(retentionSeconds).toBeLessThan(14 * 86_400);
    }),
    { examples: [[{ batchSize: 500, firstRetrySeconds: 1, retryForHours: 72 }]] },
  );
});
