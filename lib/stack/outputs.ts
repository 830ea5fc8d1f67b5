import { schemeOf, type Scheme } from '../sources/schemes.js';
import { routeOf } from '../sources/source.js';
import type { DeployedSenders } from '../store/environment.js';
import type { DeployedSync } from '../store/ledger/sync-runs.js';

/** A relay's stack outputs, each named `<relay id><key>`. They are all that the `smp-relay` command knows about a deployed relay. */
export const OUTPUTS = {
  WebhookUrl: 'Register this URL in SMP',
  ReportsUrl: "Optional: register this URL as Customer.io's reporting webhook",
  Senders: 'From the config',
  TrackingUrl: 'The host for tracking SDKs',
  TrackingBrowserKey: 'From the config',
  TrackingSecretArn: 'Set with: smp-relay secrets set tracking',
  EventsTopicArn: 'Subscribe to what rules publish',
  QueueUrl: 'Events waiting for delivery',
  EventSourceId: 'What "smp-relay pause" switches off',
  DlqUrl: 'Dead events',
  LedgerTable: 'What became of each event',
  ArchiveBucket: 'Every event, with its outcome',
  ArchiveTable: 'The archive, for Athena',
  Workgroup: 'Where queries run in Athena',
  SessionMinutes: 'From the config, for queries',
  Syncs: 'From the config',
  SchedulerName: 'The function that runs the syncs',
  SmpSecretArn: 'Set with: smp-relay secrets set smp',
  CustomerioSecretArn: 'Set with: smp-relay secrets set customerio',
  ReportsSecretArn: 'Set with: smp-relay secrets set customerio-webhook',
  RuleSecretArns: 'Set each with: smp-relay secrets set NAME',
  HashKeyArn: 'Never change or delete this secret',
  CustomerioRegion: 'From the config',
  CustomerioTrackUrl: 'Where data goes',
  CustomerioAppUrl: 'Where messages go',
  PersonKeys: 'From the config, for erasure',
  RetentionDays: 'From the config',
  AlarmTopicArn: 'Where alarms go',
  AlarmPrefix: "How this relay's alarms are named",
  OperatorPolicyArn: 'Attach this to whoever runs the smp-relay command',
} as const;

/** Outputs that a relay may lack, because its config leaves the feature off or an earlier release deployed it. */
type Optional =
  | 'ArchiveTable'
  | 'Workgroup'
  | 'SessionMinutes'
  | 'Syncs'
  | 'SchedulerName'
  | 'Senders'
  | 'TrackingUrl'
  | 'TrackingBrowserKey'
  | 'TrackingSecretArn'
  | 'EventsTopicArn'
  | 'EventSourceId'
  | 'RuleSecretArns';
export type Outputs = Record<Exclude<keyof typeof OUTPUTS, Optional>, string> & Partial<Record<Optional, string>>;

/** The output that holds each secret's ARN, by its name in `secrets set`. */
export const SECRET_OUTPUTS = {
  smp: 'SmpSecretArn',
  customerio: 'CustomerioSecretArn',
  'customerio-webhook': 'ReportsSecretArn',
  tracking: 'TrackingSecretArn',
} as const satisfies Record<string, keyof Outputs>;

export function senderUrlOf({ WebhookUrl }: Outputs, name: string): string {
  return new URL(routeOf(name), WebhookUrl).href;
}

/** The config's `senders`, by name. */
export function sendersIn({ Senders }: Outputs): Map<string, { scheme: Scheme; secretArn: string }> {
  const all = JSON.parse(Senders ?? '[]') as DeployedSenders;
  return new Map(all.map(([name, settings, secretArn]) => [name, { scheme: schemeOf(settings), secretArn }]));
}

/** The ARN of each of the config's `secrets`, by name. */
export function ruleSecretsIn({ RuleSecretArns }: Outputs): Map<string, string> {
  return new Map(Object.entries(JSON.parse(RuleSecretArns ?? '{}') as Record<string, string>));
}

export const personKeysIn = ({ PersonKeys }: Outputs): string[] => JSON.parse(PersonKeys) as string[];

export function syncsIn({ Syncs }: Outputs): DeployedSync[] {
  return JSON.parse(Syncs ?? '[]') as DeployedSync[];
}

/** Groups a stack's outputs by relay id. For example, `RelayHashKeyArn` and `RelayWebhookUrl` show a relay `Relay`. */
export function relaysIn(all: Record<string, string>): Map<string, Outputs> {
  const suffix = 'HashKeyArn' satisfies keyof Outputs;
  const ids = Object.keys(all).flatMap((name) => (name.endsWith(suffix) ? [name.slice(0, -suffix.length)] : []));
  const outputsOf = (id: string) =>
    Object.fromEntries(Object.keys(OUTPUTS).map((key) => [key, all[id + key]])) as Outputs;
  return new Map(ids.filter((id) => all[`${id}WebhookUrl`]).map((id) => [id, outputsOf(id)]));
}

/** CloudFormation allows only letters and digits in an output's name. */
export function toRelayId(path: string): string {
  return path.replace(/[^A-Za-z0-9]/g, '');
}
