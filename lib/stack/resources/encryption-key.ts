// Permission to use the `encryptionKey` prop. SQS, SNS, S3, DynamoDB and Secrets Manager each use the key with their caller's permissions.
import { Policy, PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { IAlias, IKey } from 'aws-cdk-lib/aws-kms';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import { acknowledgeWildcard } from '../acknowledge.js';
import type { Storage } from './storage.js';

/**
 * Lets the functions use the key. The grant is a policy of its own, on which the stores depend, so that CloudFormation
 * attaches it before it switches a live store to the key. A function's main policy cannot do that: it names the stores,
 * so it is updated after them, and webhooks would be refused in between.
 */
export function grantKey(
  scope: Construct,
  { encryptionKey, stores }: Storage,
  functions: (IFunction | undefined)[],
): void {
  if (!encryptionKey) return;
  const policy = new Policy(scope, 'KeyGrants', { roles: functions.flatMap((lambda) => lambda?.role ?? []) });
  allowKey(policy, encryptionKey);
  for (const store of stores) store.node.addDependency(policy);
}

export function allowKey(policy: Construct & Pick<Policy, 'addStatements'>, key: IKey): void {
  const actions = ['kms:Decrypt', 'kms:GenerateDataKey'];
  const { keyArn, aliasName = /:(alias\/.*)/.exec(keyArn)?.[1] } = targetOf(key) as IKey & Partial<IAlias>;
  if (!aliasName) return policy.addStatements(new PolicyStatement({ actions, resources: [keyArn] }));
  // To IAM an alias's ARN means the alias itself, and not its key. So allow whichever key has that alias.
  const anyKey = keyArn.replace(aliasName, 'key/*');
  const conditions = { 'ForAnyValue:StringEquals': { 'kms:ResourceAliases': aliasName } };
  policy.addStatements(new PolicyStatement({ actions, resources: [anyKey], conditions }));
  acknowledgeWildcard(policy, anyKey, 'A condition limits this to the one key that has the alias.');
}

/** An alias's key, where the CDK knows it. Naming the key is better, since IAM can take five minutes to notice a new alias. */
function targetOf(key: IKey): IKey {
  try {
    return (key as Partial<IAlias>).aliasTargetKey ?? key;
  } catch {
    // An alias from `Alias.fromAliasName` throws, since it does not know its key.
    return key;
  }
}
