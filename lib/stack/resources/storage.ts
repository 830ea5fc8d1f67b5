import { Duration, RemovalPolicy } from 'aws-cdk-lib';
import { AttributeType, BillingMode, Table } from 'aws-cdk-lib/aws-dynamodb';
import { Alias, type IKey } from 'aws-cdk-lib/aws-kms';
import { BlockPublicAccess, Bucket, BucketEncryption } from 'aws-cdk-lib/aws-s3';
import { CfnSecret } from 'aws-cdk-lib/aws-secretsmanager';
import { Topic } from 'aws-cdk-lib/aws-sns';
import { Queue, QueueEncryption } from 'aws-cdk-lib/aws-sqs';
import type { Construct } from 'constructs';
import type { Settings } from '../../rules/config.js';
import { ARCHIVE_PREFIX } from '../../store/archive/format.js';
import { acknowledge } from '../acknowledge.js';
import { DLQ_RETENTION_DAYS, queueTiming } from './timing.js';

/** Everything that holds state. Changing an id here would make CloudFormation replace the resource with an empty one. */
export interface Storage {
  queue: Queue;
  dlq: Queue;
  ledger: Table;
  archive: Bucket;
  secretArns: Record<'smp' | 'customerio' | 'reports' | 'hashKey', string> & { tracking?: string };
  /** The config's `secrets`, by name. Each is a secret of its own, so that an operator can set one without reading any. */
  ruleSecretArns: Record<string, string>;
  /** The signing secret of each of the config's `senders`, by name. */
  senderSecretArns: Record<string, string>;
  /** Where `publish` puts its messages. */
  eventsTopic: Topic;
  encryptionKey?: IKey;
  /** Each construct that `encryptionKey` encrypts. */
  stores: Construct[];
}

/** Kept when the stack is deleted, but not when the deployment that creates it rolls back. */
export const RETAINED = RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE;

export function createStorage(scope: Construct, settings: Settings, encryptionKey?: IKey): Storage {
  const timing = queueTiming(settings.delivery);
  const common = {
    encryption: encryptionKey ? QueueEncryption.KMS : QueueEncryption.SQS_MANAGED,
    encryptionMasterKey: encryptionKey,
    enforceSSL: true,
    removalPolicy: RETAINED,
    maxMessageSizeBytes: 1_048_576,
  };
  const dlq = new Queue(scope, 'Dlq', { ...common, retentionPeriod: Duration.days(DLQ_RETENTION_DAYS) });
  const queue = new Queue(scope, 'Queue', {
    ...common,
    retentionPeriod: Duration.seconds(timing.retentionSeconds),
    visibilityTimeout: Duration.seconds(timing.visibilitySeconds),
    deadLetterQueue: { queue: dlq, maxReceiveCount: timing.maxReceiveCount },
  });

  const ledger = new Table(scope, 'Ledger', {
    partitionKey: { name: 'key', type: AttributeType.STRING },
    billingMode: BillingMode.PAY_PER_REQUEST,
    timeToLiveAttribute: 'expiresAt',
    pointInTimeRecoverySpecification: { pointInTimeRecoveryEnabled: true },
    encryptionKey,
    deletionProtection: true,
    // Kept even when a first deployment rolls back, since deletion protection would make that rollback fail.
    removalPolicy: RemovalPolicy.RETAIN,
  });

  // The bucket is not versioned, because an object's old version would still hold the records of an erased person.
  const archive = new Bucket(scope, 'Archive', {
    blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
    ...(encryptionKey ? { encryptionKey, bucketKeyEnabled: true } : { encryption: BucketEncryption.S3_MANAGED }),
    enforceSSL: true,
    lifecycleRules: [{ prefix: ARCHIVE_PREFIX, expiration: Duration.days(settings.retentionDays) }],
    removalPolicy: RETAINED,
  });
  acknowledge(
    archive,
    'S1',
    'Only the relay and its operators are granted access; CloudTrail data events can audit them.',
  );

  const stores: Construct[] = [queue, dlq, ledger, archive];
  const secret = (id: string, description: string, generateSecretString?: CfnSecret.GenerateSecretStringProperty) => {
    // A bare CfnSecret starts empty. The Secret construct would generate a value that looks configured.
    const resource = new CfnSecret(scope, id, { description, generateSecretString, kmsKeyId: encryptionKey?.keyArn });
    resource.applyRemovalPolicy(RETAINED);
    stores.push(resource);
    const why = generateSecretString
      ? 'Idempotency records and tombstones are keyed by it, so it must never change.'
      : 'Someone else issues it, so only a person can rotate it, with "smp-relay secrets set".';
    acknowledge(resource, 'SMG4', why);
    return resource.ref;
  };
  const secretArns = {
    smp: secret('SmpSecret', "SMP's signing secret"),
    customerio: secret('CustomerioSecret', 'Customer.io API credentials'),
    reports: secret('ReportsSecret', "The signing key of Customer.io's reporting webhook"),
    // Any change to this generator makes a new key, and so loses every idempotency record and tombstone.
    hashKey: secret('HashKey', 'Keys the hashes of smp-relay. Never change or delete it.', {
      passwordLength: 64,
      excludePunctuation: true,
    }),
    ...(settings.tracking && { tracking: secret('TrackingSecret', "The write key for servers' tracking calls") }),
  };
  const ruleSecretArns = Object.fromEntries(
    settings.secrets.map((name) => [name, secret(`RuleSecret-${name}`, `${name}, which rules read`)]),
  );
  const senderSecretArns = Object.fromEntries(
    Object.keys(settings.senders).map((name) => [name, secret(`Sender-${name}`, `The signing secret of ${name}`)]),
  );
  const masterKey = encryptionKey ?? Alias.fromAliasName(scope, 'EventsKey', 'alias/aws/sns');
  const eventsTopic = new Topic(scope, 'EventsTopic', { enforceSSL: true, masterKey });
  return {
    queue,
    dlq,
    ledger,
    archive,
    secretArns,
    ruleSecretArns,
    senderSecretArns,
    eventsTopic,
    encryptionKey,
    stores: [...stores, eventsTopic],
  };
}
