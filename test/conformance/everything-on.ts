// A relay with every option on. When the config or the construct gains an option, add it here, and both cfn-lint and the
// deployment on ministack will judge it.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Stack } from 'aws-cdk-lib';
import { SecurityGroup, Vpc } from 'aws-cdk-lib/aws-ec2';
import { Key } from 'aws-cdk-lib/aws-kms';
import { configFile, tempFile, tempFolder } from '../support/files.js';
import { SENDERS } from '../support/senders.js';

const SETTINGS = {
  alarms: { emails: ['ops@example.com'] },
  env: ['STAGE'],
  secrets: ['CRM_KEY'],
  senders: SENDERS,
  tracking: { browser: { key: 'shop-web', origins: ['https://app.example.com'] } },
  syncs: [{ model: 'buckets', key: 'bucket', every: '1h', allow: ['messages'] }],
};

const MODELS = { buckets: 'SELECT type AS bucket, count(*) AS events FROM events GROUP BY type' };

/** Writes the config and its models into a new folder, and gives the config's path. */
export function everythingOnConfig(): string {
  process.env.STAGE = 'conformance';
  const folder = tempFolder();
  mkdirSync(join(folder, 'models'));
  for (const [name, sql] of Object.entries(MODELS)) tempFile(`models/${name}.sql`, sql, folder);
  return configFile(SETTINGS, folder);
}

/** The construct's optional props, except `domainName`: the commands could not reach a relay on a made-up domain. */
export function everythingOnProps(stack: Stack) {
  // ministack has no NAT gateways.
  const vpc = new Vpc(stack, 'Vpc', { natGateways: 0 });
  return { encryptionKey: new Key(stack, 'Key'), vpc, securityGroups: [new SecurityGroup(stack, 'Group', { vpc })] };
}
