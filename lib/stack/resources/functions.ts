import { join } from 'node:path';
import { Duration, Stage } from 'aws-cdk-lib';
import { Policy, Role, ServicePrincipal, type PolicyStatement } from 'aws-cdk-lib/aws-iam';
import {
  ApplicationLogLevel,
  Architecture,
  Code,
  Function as Lambda,
  LoggingFormat,
  Runtime,
  SystemLogLevel,
  type EventSourceMapping,
  type FunctionProps,
} from 'aws-cdk-lib/aws-lambda';
import { LogGroup, RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { Construct } from 'constructs';
import { ENDPOINTS } from '../../customerio/endpoints.js';
import { WORKERS } from '../../customerio/pacer.js';
import { CONSUMER_TIMEOUT_SECONDS } from '../../delivery/budget.js';
import type { Settings } from '../../rules/config.js';
import type { ConsumerEnvironment, ReceiverEnvironment } from '../../store/environment.js';
import { acknowledge } from '../acknowledge.js';
import { bundleConsumer, bundleApiFunction } from '../bundling/bundle.js';
import {
  acknowledgeArchiveWildcard,
  allow,
  consumerGrants,
  apiFunctionGrants,
  networkGrants,
  pauseGrant,
} from './grants.js';
import { copyFromShell } from './rule-environment.js';
import { RETAINED, type Storage } from './storage.js';
import { queueTiming } from './timing.js';

/**
 * The event source runs at most two consumers, but Lambda can briefly overlap more. Reserving only two would throttle those
 * invocations, and each throttle counts toward a message's `maxReceiveCount`, which would send healthy events to the DLQ.
 */
const RESERVED_CONCURRENCY = 5;

export function createLogGroup(scope: Construct, id: string, logGroupName?: string): LogGroup {
  return new LogGroup(scope, id, { logGroupName, retention: RetentionDays.ONE_MONTH, removalPolicy: RETAINED });
}

export function createReceiver(
  scope: Construct,
  relayName: string,
  storage: Storage,
  senders: string | undefined,
): Lambda {
  const environment: ReceiverEnvironment = {
    RELAY_NAME: relayName,
    QUEUE_URL: storage.queue.queueUrl,
    SMP_SECRET_ARN: storage.secretArns.smp,
    REPORTS_SECRET_ARN: storage.secretArns.reports,
    ...(senders && { SENDERS: senders }),
  };
  return createFunction(
    scope,
    'Receiver',
    bundleApiFunction('receiver'),
    apiFunctionGrants(
      storage,
      storage.secretArns.smp,
      storage.secretArns.reports,
      ...Object.values(storage.senderSecretArns),
    ),
    {
      description: 'Verifies webhooks and puts them on the queue',
      timeout: Duration.seconds(5),
      environment,
    },
  );
}

export function createConsumer(
  scope: Construct,
  relayName: string,
  storage: Storage,
  configPath: string,
  settings: Settings,
  network: Pick<FunctionProps, 'vpc' | 'vpcSubnets' | 'securityGroups'>,
): { consumer: Lambda; eventSource: EventSourceMapping } {
  const { delivery, customerio } = settings;
  const environment: ConsumerEnvironment = {
    RELAY_NAME: relayName,
    QUEUE_URL: storage.queue.queueUrl,
    DLQ_URL: storage.dlq.queueUrl,
    LEDGER_TABLE: storage.ledger.tableName,
    ARCHIVE_BUCKET: storage.archive.bucketName,
    CUSTOMERIO_SECRET_ARN: storage.secretArns.customerio,
    HASH_KEY_ARN: storage.secretArns.hashKey,
    EVENTS_TOPIC_ARN: storage.eventsTopic.topicArn,
    CUSTOMERIO_TRACK_URL: ENDPOINTS[customerio.region].track,
    CUSTOMERIO_APP_URL: ENDPOINTS[customerio.region].app,
    ...(settings.secrets.length > 0 && { RULE_SECRET_ARNS: JSON.stringify(storage.ruleSecretArns) }),
  };
  const build = (directory: string) => bundleConsumer(directory, configPath, settings);
  const grants = [...consumerGrants(storage), ...(network.vpc ? [networkGrants()] : [])];
  const consumer = createFunction(scope, 'Consumer', build, grants, {
    ...network,
    description: 'Delivers events to Customer.io',
    timeout: Duration.seconds(CONSUMER_TIMEOUT_SECONDS),
    reservedConcurrentExecutions: delivery.reserveConcurrency ? RESERVED_CONCURRENCY : undefined,
    environment: { ...copyFromShell(settings, environment), ...environment },
  });
  const role = scope.node.findChild('ConsumerRole');
  acknowledgeArchiveWildcard(role, storage);
  if (network.vpc) acknowledge(role, 'IAM5[Resource::*]', 'Lambda names its network interfaces as it creates them.');

  const { windowSeconds } = queueTiming(delivery);
  const eventSource = consumer.addEventSourceMapping('Source', {
    eventSourceArn: storage.queue.queueArn,
    batchSize: delivery.batchSize,
    maxBatchingWindow: windowSeconds > 0 ? Duration.seconds(windowSeconds) : undefined,
    maxConcurrency: WORKERS,
    reportBatchItemFailures: true,
  });
  // This is a policy of its own, because the function depends on its main policy, and the mapping on the function.
  consumer.role?.attachInlinePolicy(new Policy(scope, 'PauseGrant', { statements: [pauseGrant(eventSource)] }));
  return { consumer, eventSource };
}

export function createFunction(
  scope: Construct,
  id: string,
  build: (directory: string) => string,
  grants: PolicyStatement[],
  props: Partial<FunctionProps>,
): Lambda {
  const logGroup = createLogGroup(scope, `${id}Logs`);
  const role = new Role(scope, `${id}Role`, { assumedBy: new ServicePrincipal('lambda.amazonaws.com') });
  const lambda = new Lambda(scope, id, {
    code: Code.fromAsset(build(join(Stage.of(scope)?.outdir ?? 'cdk.out', `smp-relay-${scope.node.addr}-${id}`))),
    handler: 'index.handler',
    runtime: Runtime.NODEJS_24_X,
    architecture: Architecture.ARM_64,
    // CPU comes with memory, and at this size a cold start fits well inside the 5 s that SMP waits.
    memorySize: 512,
    role,
    initialPolicy: [...grants, allow('logs', ['CreateLogStream', 'PutLogEvents'], logGroup.logGroupArn)],
    logGroup,
    // Lambda's START, END and REPORT lines would cost more than all of the relay's own logs. At WARN it logs only failures.
    loggingFormat: LoggingFormat.JSON,
    systemLogLevelV2: SystemLogLevel.WARN,
    applicationLogLevelV2: ApplicationLogLevel.INFO,
    ...props,
  });
  acknowledge(lambda, 'L1', 'The runtime is the one that the bundles are tested on.');
  return lambda;
}
