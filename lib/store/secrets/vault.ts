import {
  DescribeSecretCommand,
  GetSecretValueCommand,
  PutSecretValueCommand,
  SecretsManagerClient,
  type SecretsManagerClientConfig,
} from '@aws-sdk/client-secrets-manager';
import { namedError, transport, type Limit } from '../aws.js';

export interface Vault {
  client: SecretsManagerClient;
  limit: Limit;
}

export function createSecretsClient(config: SecretsManagerClientConfig = {}): SecretsManagerClient {
  return new SecretsManagerClient({ ...transport(), ...config });
}

/** A secret that has no value yet reads as empty text. */
export async function readSecret({ client, limit }: Vault, arn: string): Promise<{ text: string; storedAt?: Date }> {
  try {
    const { SecretString = '', CreatedDate } = await client.send(new GetSecretValueCommand({ SecretId: arn }), limit());
    return { text: SecretString, storedAt: CreatedDate };
  } catch (error) {
    if (error instanceof Error && error.name === 'ResourceNotFoundException') return { text: '' };
    throw error;
  }
}

/** Whether a secret has a value. It takes no permission to read that value. */
export async function hasValue({ client, limit }: Vault, arn: string): Promise<boolean> {
  const { VersionIdsToStages = {} } = await client.send(new DescribeSecretCommand({ SecretId: arn }), limit());
  return Object.values(VersionIdsToStages).flat().includes('AWSCURRENT');
}

export async function writeSecret({ client, limit }: Vault, arn: string, text: string): Promise<void> {
  await client.send(new PutSecretValueCommand({ SecretId: arn, SecretString: text }), limit());
}

export async function readHashKey(vault: Vault, arn: string): Promise<string> {
  const { text } = await readSecret(vault, arn);
  // Never fall back to another key: every idempotency record and tombstone is stored under a hash made with this one.
  if (!text) throw namedError('HashKeyMissing', 'The hash key is missing; restore the secret in Secrets Manager.');
  return text;
}
