import { randomBytes, randomUUID } from 'node:crypto';
import { json, type Reply } from '../http.js';

export function awsError(status: number, type: string, message: string): Reply {
  return json(status, { __type: type, message }, { 'content-type': 'application/x-amz-json-1.1' });
}

export function randomSecret(): string {
  return randomBytes(24).toString('hex');
}

/** The three operations of Secrets Manager that the relay uses. */
export class SecretsManager {
  private readonly values = new Map<string, { SecretString: string; CreatedDate: number }>();

  set(arn: string, SecretString: string, at = Date.now()): void {
    this.values.set(arn, { SecretString, CreatedDate: at / 1000 });
  }

  has(arn: string): boolean {
    return this.values.has(arn);
  }

  generate(arn: string): void {
    this.set(arn, randomSecret());
  }

  handle(operation: string, { SecretId, SecretString }: Record<string, unknown>): Reply {
    const ARN = String(SecretId);
    if (operation === 'PutSecretValue' && typeof SecretString === 'string') {
      this.set(ARN, SecretString);
      return json(200, { ARN, VersionId: randomUUID() });
    }
    if (operation === 'DescribeSecret')
      return json(200, { ARN, VersionIdsToStages: this.has(ARN) ? { [randomUUID()]: ['AWSCURRENT'] } : undefined });
    if (operation !== 'GetSecretValue') return awsError(400, 'InvalidRequestException', `${operation} is not emulated`);
    const value = this.values.get(ARN);
    return value
      ? json(200, { ARN, ...value })
      : awsError(400, 'ResourceNotFoundException', 'The secret has no value yet');
  }
}
