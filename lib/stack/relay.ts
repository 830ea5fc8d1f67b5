import { resolve } from 'node:path';
import { Annotations, CfnOutput, Stack } from 'aws-cdk-lib';
import type { HttpApi, IDomainName } from 'aws-cdk-lib/aws-apigatewayv2';
import type { Alarm, Dashboard } from 'aws-cdk-lib/aws-cloudwatch';
import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import type { ISecurityGroup, IVpc, SubnetSelection } from 'aws-cdk-lib/aws-ec2';
import type { ManagedPolicy } from 'aws-cdk-lib/aws-iam';
import type { IKey } from 'aws-cdk-lib/aws-kms';
import type { Function as Lambda } from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import { Secret, type ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import type { Topic } from 'aws-cdk-lib/aws-sns';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import { Construct } from 'constructs';
import { ENDPOINTS } from '../customerio/endpoints.js';
import { SESSION_MINUTES } from '../rules/config.js';
import { routeOf } from '../sources/source.js';
import { loadSettings } from './bundling/load-config.js';
import { alarmPrefix, createAlarms } from './monitoring/alarms.js';
import { createDashboard } from './monitoring/dashboard.js';
import { createQueries } from './monitoring/queries.js';
import { createAlarmTopic } from './monitoring/topic.js';
import { OUTPUTS, toRelayId, type Outputs } from './outputs.js';
import { accessLogsName, apiMetrics, countThrottled, createApi } from './resources/api.js';
import { createCatalog } from './resources/catalog.js';
import { grantKey } from './resources/encryption-key.js';
import { createConsumer, createLogGroup, createReceiver } from './resources/functions.js';
import { allow, createOperatorPolicy, pauseGrant } from './resources/grants.js';
import { createScheduler } from './resources/scheduler.js';
import { describeSenders } from './resources/senders.js';
import { createStorage, type Storage } from './resources/storage.js';
import { createTracking } from './resources/tracking.js';

export interface SmpRelayProps {
  /** The path of a file whose default export is `defineConfig({ ... })`, from the working directory. */
  readonly config: string;
  /** Serves the webhooks on a domain of your own, so that the URL registered in SMP can outlive the stack. */
  readonly domainName?: IDomainName;
  /** Encrypts the queues, the ledger, the archive and the secrets, in place of AWS's keys. It may be an alias. */
  readonly encryptionKey?: IKey;
  /** Runs the consumer in a VPC, whose NAT gateway gives it a fixed address for Customer.io's allow list. */
  readonly vpc?: IVpc;
  /** By default, the VPC's private subnets. They must reach the internet. */
  readonly vpcSubnets?: SubnetSelection;
  readonly securityGroups?: ISecurityGroup[];
}

/** A relay from SMP to one Customer.io workspace. */
export class SmpRelay extends Construct {
  /** The URL to register in SMP. */
  readonly webhookUrl: string;
  /** The URL for Customer.io's reporting webhook. */
  readonly reportsUrl: string;
  /** The URL to register with each of the config's `senders`, by name. */
  readonly senderUrls: Record<string, string>;
  readonly api: HttpApi;
  readonly secrets: { [Name in keyof Storage['secretArns']]: ISecret };
  readonly dashboard: Dashboard;
  readonly queue: IQueue;
  readonly deadLetterQueue: IQueue;
  readonly ledger: ITable;
  readonly archive: IBucket;
  readonly receiver: Lambda;
  /** Only with `tracking` in the config. */
  readonly collector?: Lambda;
  /** Subscribe to this for what rules `publish`. */
  readonly eventsTopic: Topic;
  readonly consumer: Lambda;
  readonly scheduler: Lambda;
  /** Subscribe a pager or a chat channel to this. */
  readonly alarmTopic: Topic;
  readonly alarms: readonly Alarm[];
  /** What a person needs to run the `smp-relay` command. */
  readonly operatorPolicy: ManagedPolicy;

  constructor(
    scope: Construct,
    id: string,
    { config, domainName, encryptionKey, vpc, vpcSubnets, securityGroups }: SmpRelayProps,
  ) {
    super(scope, id);
    const { settings, warnings } = loadSettings(config);
    for (const warning of warnings()) Annotations.of(this).addWarningV2('smp-relay:unlisted-variable', warning);
    const stack = Stack.of(this);
    const relayId = toRelayId(this.node.path.slice(stack.node.path.length));
    const relayName = `${stack.stackName}/${relayId}`;

    const storage = createStorage(this, settings, encryptionKey);
    const { queue, dlq, ledger, archive, secretArns } = storage;
    const senderNames = Object.keys(settings.senders);
    const senders = describeSenders(settings, storage);
    const receiver = createReceiver(this, relayName, storage, senders);
    const { consumer, eventSource } = createConsumer(this, relayName, storage, resolve(config), settings, {
      vpc,
      vpcSubnets,
      securityGroups,
    });
    const catalog = settings.catalog ? createCatalog(this, storage, settings) : undefined;
    const hasSyncs = settings.syncs.length > 0;
    const scheduler = createScheduler(this, { relayName, storage, catalog, configPath: config }, settings);
    const accessLogs = createLogGroup(this, 'AccessLogs', accessLogsName(this, relayId));
    const api = createApi(this, relayName, receiver, accessLogs, senderNames, domainName);
    const tracking = createTracking(this, { relayName, storage, api, accessLogs }, settings);
    grantKey(this, storage, [receiver, consumer, scheduler, tracking?.collector]);
    const logGroups = {
      access: accessLogs,
      ...(tracking && { collector: tracking.collector.logGroup }),
      receiver: receiver.logGroup,
      consumer: consumer.logGroup,
      scheduler: scheduler.logGroup,
    };

    const throttledWebhooks = countThrottled(this, relayName, accessLogs);
    const webhooks = tracking?.webhooks ?? apiMetrics(api);
    const watched = {
      relayName,
      delivery: settings.delivery,
      throttledWebhooks,
      webhooks,
      tracking,
      hasSyncs,
      consumer,
      scheduler,
      queue,
      dlq,
    };
    this.alarmTopic = createAlarmTopic(this, settings.alarms.emails);
    this.alarms = createAlarms(this, watched, this.alarmTopic);
    this.dashboard = createDashboard(this, watched, [...this.alarms]);
    createQueries(this, relayName, logGroups);
    this.operatorPolicy = createOperatorPolicy(this, storage, this.alarmTopic.topicArn, Object.values(logGroups), [
      pauseGrant(eventSource),
      ...(catalog?.grants ?? []),
      ...(hasSyncs ? [allow('lambda', ['InvokeFunction'], scheduler.functionArn)] : []),
    ]);

    const origin = domainName ? `https://${domainName.name}` : api.apiEndpoint;
    const secrets = Object.entries(secretArns).map(([name, arn]) => [
      name,
      Secret.fromSecretAttributes(this, `Secret-${name}`, { secretCompleteArn: arn, encryptionKey }),
    ]);
    this.secrets = Object.fromEntries(secrets) as SmpRelay['secrets'];
    this.api = api;
    this.webhookUrl = origin + routeOf('smp');
    this.reportsUrl = origin + routeOf('customerio');
    this.senderUrls = Object.fromEntries(senderNames.map((name) => [name, origin + routeOf(name)]));
    this.queue = queue;
    this.deadLetterQueue = dlq;
    this.ledger = ledger;
    this.archive = archive;
    this.receiver = receiver;
    this.collector = tracking?.collector;
    this.eventsTopic = storage.eventsTopic;
    this.consumer = consumer;
    this.scheduler = scheduler;

    const { region } = settings.customerio;
    addOutputs(this, relayId, {
      WebhookUrl: this.webhookUrl,
      ReportsUrl: this.reportsUrl,
      Senders: senders,
      TrackingUrl: tracking && origin,
      TrackingBrowserKey: settings.tracking?.browser?.key,
      TrackingSecretArn: secretArns.tracking,
      EventsTopicArn: storage.eventsTopic.topicArn,
      QueueUrl: queue.queueUrl,
      EventSourceId: eventSource.eventSourceMappingId,
      DlqUrl: dlq.queueUrl,
      LedgerTable: ledger.tableName,
      ArchiveBucket: archive.bucketName,
      ArchiveTable: catalog && `${catalog.name}.events`,
      Workgroup: catalog?.workgroup,
      SessionMinutes: catalog && String(settings.tracking?.sessionMinutes ?? SESSION_MINUTES),
      Syncs: hasSyncs
        ? JSON.stringify(settings.syncs.map(({ model, every, allow }) => ({ model, every, allow })))
        : undefined,
      SchedulerName: hasSyncs ? scheduler.functionName : undefined,
      SmpSecretArn: secretArns.smp,
      CustomerioSecretArn: secretArns.customerio,
      ReportsSecretArn: secretArns.reports,
      RuleSecretArns: settings.secrets.length > 0 ? JSON.stringify(storage.ruleSecretArns) : undefined,
      HashKeyArn: secretArns.hashKey,
      CustomerioRegion: region,
      CustomerioTrackUrl: ENDPOINTS[region].track,
      CustomerioAppUrl: ENDPOINTS[region].app,
      PersonKeys: JSON.stringify(settings.privacy.personKeys),
      RetentionDays: String(settings.retentionDays),
      AlarmTopicArn: this.alarmTopic.topicArn,
      AlarmPrefix: alarmPrefix(relayName),
      OperatorPolicyArn: this.operatorPolicy.managedPolicyArn,
    });
    for (const [name, value] of Object.entries(this.senderUrls)) {
      const key = `Sender${toRelayId(name.charAt(0).toUpperCase() + name.slice(1))}Url`;
      const description = `Register this URL with ${name}, and run: smp-relay secrets set ${name}`;
      new CfnOutput(this, key, { key: relayId + key, value, description });
    }
  }
}

function addOutputs(scope: Construct, relayId: string, outputs: Outputs): void {
  for (const [key, value] of Object.entries(outputs)) {
    if (value !== undefined)
      new CfnOutput(scope, key, { key: relayId + key, value, description: OUTPUTS[key as keyof Outputs] });
  }
}
