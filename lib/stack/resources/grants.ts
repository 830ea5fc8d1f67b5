// The IAM permissions of each function and of the operator. Local mode enforces them, so a missing grant fails the tests rather than a deployment.
import { Annotations, Aws, Stack } from 'aws-cdk-lib';
import { ManagedPolicy, PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { IEventSourceMapping } from 'aws-cdk-lib/aws-lambda';
import type { ILogGroup } from 'aws-cdk-lib/aws-logs';
import type { Construct } from 'constructs';
import type { SyncSettings } from '../../rules/config.js';
import { ARCHIVE_PREFIX } from '../../store/archive/format.js';
import { memoryKey } from '../../store/archive/sync-memory.js';
import { syncKey } from '../../store/ledger/sync-runs.js';
import { ARCHIVE_LEASE } from '../../warehouse/compact.js';
import { acknowledge, acknowledgeWildcard } from '../acknowledge.js';
import { allowKey } from './encryption-key.js';
import type { Storage } from './storage.js';

export function allow(service: string, actions: string[], ...resources: string[]): PolicyStatement {
  return new PolicyStatement({ actions: actions.map((action) => `${service}:${action}`), resources });
}

const CONSUME = ['ReceiveMessage', 'DeleteMessage', 'ChangeMessageVisibility', 'GetQueueAttributes'];
const objectsOf = ({ archive }: Storage) => archive.arnForObjects(`${ARCHIVE_PREFIX}*`);

/** The permissions of the receiver and the collector, which read their secrets and put events on the queue. */
export function apiFunctionGrants(storage: Storage, ...secretArns: string[]): PolicyStatement[] {
  return [
    allow('sqs', ['SendMessage'], storage.queue.queueArn),
    allow('secretsmanager', ['GetSecretValue'], ...secretArns),
  ];
}

export function consumerGrants(storage: Storage): PolicyStatement[] {
  const { queue, dlq, ledger, secretArns } = storage;
  return [
    allow('sqs', CONSUME, queue.queueArn),
    allow('sqs', ['SendMessage'], dlq.queueArn),
    allow('dynamodb', ['BatchGetItem', 'BatchWriteItem', 'UpdateItem', 'DeleteItem'], ledger.tableArn),
    allow('s3', ['PutObject'], objectsOf(storage)),
    allow('sns', ['Publish'], storage.eventsTopic.topicArn),
    allow(
      'secretsmanager',
      ['GetSecretValue'],
      secretArns.customerio,
      secretArns.hashKey,
      ...Object.values(storage.ruleSecretArns),
    ),
  ];
}

/** Lets the operator pause and resume, and lets the consumer keep a pause when a deployment switches the event source on. */
export function pauseGrant({ eventSourceMappingArn }: IEventSourceMapping): PolicyStatement {
  return allow('lambda', ['GetEventSourceMapping', 'UpdateEventSourceMapping'], eventSourceMappingArn);
}

export function schedulerGrants(storage: Storage): PolicyStatement[] {
  const lease = allow('dynamodb', ['UpdateItem', 'DeleteItem'], storage.ledger.tableArn);
  lease.addCondition('ForAllValues:StringEquals', { 'dynamodb:LeadingKeys': [`lease#${ARCHIVE_LEASE}`] });
  return [lease, ...archiveGrants(storage)];
}

export function syncGrants(
  { queue, ledger, archive, secretArns }: Storage,
  syncs: readonly SyncSettings[],
): PolicyStatement[] {
  const own = allow('dynamodb', ['BatchGetItem', 'UpdateItem', 'DeleteItem'], ledger.tableArn);
  const keys = syncs.flatMap(({ model }) => [syncKey(model), `lease#${syncKey(model)}`]);
  own.addCondition('ForAllValues:StringEquals', { 'dynamodb:LeadingKeys': keys });
  return [
    own,
    allow('sqs', ['SendMessage'], queue.queueArn),
    allow('secretsmanager', ['GetSecretValue'], secretArns.hashKey),
    allow('s3', ['GetObject', 'PutObject'], ...syncs.map(({ model }) => archive.arnForObjects(memoryKey(model)))),
  ];
}

function archiveGrants(storage: Storage): PolicyStatement[] {
  return [
    allow('s3', ['ListBucket'], storage.archive.bucketArn),
    allow('s3', ['GetObject', 'PutObject', 'DeleteObject'], objectsOf(storage)),
  ];
}

/** What Lambda needs to attach a function to a VPC. Lambda requires these actions on `*`, not on particular resources. */
export function networkGrants(): PolicyStatement {
  const interfaces = [
    'CreateNetworkInterface',
    'DescribeNetworkInterfaces',
    'DeleteNetworkInterface',
    'DescribeSubnets',
  ];
  return allow('ec2', [...interfaces, 'AssignPrivateIpAddresses', 'UnassignPrivateIpAddresses'], '*');
}

export function acknowledgeArchiveWildcard(construct: Construct, storage: Storage): void {
  acknowledgeWildcard(construct, objectsOf(storage), 'Archive objects are named as they are written.');
}

/** IAM allows a managed policy 6,144 characters. With every option on, that leaves room for about this many more ARNs. */
const ROOM_FOR_SECRETS = 15;

/** Creates the policy that a person needs in order to run the `smp-relay` command and the saved log queries. */
export function createOperatorPolicy(
  scope: Construct,
  storage: Storage,
  topicArn: string,
  logGroups: ILogGroup[],
  more: PolicyStatement[],
): ManagedPolicy {
  const { queue, dlq, ledger, secretArns } = storage;
  // The command asks for the stack by name, and IAM may check that as `stack/NAME/*` rather than as the stack's own id.
  const stackByName = Stack.of(scope).formatArn({ service: 'cloudformation', resource: `stack/${Aws.STACK_NAME}/*` });
  const settable = [
    secretArns.smp,
    secretArns.customerio,
    secretArns.reports,
    secretArns.tracking ?? [],
    Object.values(storage.senderSecretArns),
  ].flat();
  const forRules = Object.values(storage.ruleSecretArns);
  const policy = new ManagedPolicy(scope, 'OperatorPolicy', {
    description: 'Lets a person run the smp-relay command against this relay',
    statements: [
      allow('cloudformation', ['DescribeStacks'], stackByName),
      allow('sqs', ['SendMessage', 'GetQueueAttributes'], queue.queueArn),
      allow('sqs', CONSUME, dlq.queueArn),
      allow('dynamodb', ['BatchGetItem', 'UpdateItem', 'DeleteItem'], ledger.tableArn),
      ...archiveGrants(storage),
      allow('secretsmanager', ['GetSecretValue'], secretArns.hashKey),
      allow('secretsmanager', ['GetSecretValue', 'PutSecretValue'], ...settable),
      ...(forRules.length > 0 ? [allow('secretsmanager', ['PutSecretValue', 'DescribeSecret'], ...forRules)] : []),
      ...more,
      allow('sns', ['ListSubscriptionsByTopic'], topicArn),
      allow(
        'logs',
        ['StartQuery', 'GetQueryResults', 'FilterLogEvents'],
        ...logGroups.map(({ logGroupArn }) => logGroupArn),
      ),
      allow('logs', ['DescribeLogGroups', 'DescribeQueryDefinitions'], '*'),
      allow('cloudwatch', ['DescribeAlarms'], '*'),
    ],
  });
  if (forRules.length + Object.keys(storage.senderSecretArns).length > ROOM_FOR_SECRETS)
    Annotations.of(policy).addWarningV2(
      'smp-relay:operator-policy-size',
      `With over ${ROOM_FOR_SECRETS} senders and secrets, the operator's policy may be too long for IAM, and the deployment would roll back.`,
    );
  if (storage.encryptionKey) allowKey(policy, storage.encryptionKey);
  acknowledgeWildcard(policy, stackByName, "The wildcard stands for the id that follows this stack's name.");
  acknowledgeArchiveWildcard(policy, storage);
  acknowledge(
    policy,
    'IAM5[Resource::*]',
    'Listing alarms, log groups and saved queries cannot be limited to a resource.',
  );
  return policy;
}
