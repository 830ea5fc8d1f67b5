import type { SenderSettings } from '../rules/config.js';

/** The config's `senders`, as the stack describes them to the receiver and to the command. */
export type DeployedSenders = [name: string, settings: SenderSettings, secretArn: string][];

/** The receiver's environment variables. `SENDERS` is `DeployedSenders` as JSON, and is set only if there are any. */
export type ReceiverEnvironment = Record<
  'RELAY_NAME' | 'QUEUE_URL' | 'SMP_SECRET_ARN' | 'REPORTS_SECRET_ARN',
  string
> & { SENDERS?: string };

/** The collector's environment variables. `BROWSER` is JSON. */
export type CollectorEnvironment = Record<
  'RELAY_NAME' | 'QUEUE_URL' | 'TRACKING_SECRET_ARN' | 'BROWSER' | 'REQUESTS_PER_SECOND',
  string
>;

/** The consumer's own environment variables. `RULE_SECRET_ARNS` is JSON, and is set only if the config has `secrets`. */
export type ConsumerEnvironment = Record<
  | 'RELAY_NAME'
  | 'QUEUE_URL'
  | 'DLQ_URL'
  | 'LEDGER_TABLE'
  | 'ARCHIVE_BUCKET'
  | 'CUSTOMERIO_SECRET_ARN'
  | 'HASH_KEY_ARN'
  | 'EVENTS_TOPIC_ARN'
  | 'CUSTOMERIO_TRACK_URL'
  | 'CUSTOMERIO_APP_URL',
  string
> & { RULE_SECRET_ARNS?: string };

/** The scheduler's environment variables. The stack sets the last three only if there is a sync. */
export type SchedulerEnvironment = Record<'RELAY_NAME' | 'LEDGER_TABLE' | 'ARCHIVE_BUCKET' | 'RETENTION_DAYS', string> &
  Partial<Record<'QUEUE_URL' | 'HASH_KEY_ARN' | 'WORKGROUP', string>>;
