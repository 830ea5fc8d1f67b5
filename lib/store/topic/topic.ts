import { PublishBatchCommand, SNSClient } from '@aws-sdk/client-sns';
import { asciiJson } from '../../values/json.js';
import { cut } from '../../values/text.js';
import { transport, type Limit } from '../aws.js';
import { inBatches, type BatchFailures } from '../queue/batches.js';

/** SNS allows 256 KiB in a message and in a batch, counting the attributes. */
export const MAX_PUBLISHED_BYTES = 256_000;
const ATTRIBUTES_BYTES = 3000;

export interface Topic {
  client: SNSClient;
  arn: string;
  limit: Limit;
}

export interface Publication {
  message: { id: string; eventId: string; name: string; createdAt: string; data: unknown };
  /** For subscribers to filter on. */
  attributes: Record<'name' | 'type' | 'source', string>;
}

export function createSnsClient(): SNSClient {
  return new SNSClient(transport());
}

export function publishAll(
  { client, arn, limit }: Topic,
  publications: readonly Publication[],
): Promise<BatchFailures<Publication>> {
  const entry = ({ message, attributes }: Publication) => ({
    // SQS refuses some Unicode characters, so the JSON is escaped to ASCII for subscribers that are queues.
    Message: asciiJson(message),
    MessageAttributes: Object.fromEntries(
      Object.entries(attributes).map(([name, value]) => [
        name,
        { DataType: 'String', StringValue: cut(value, 250).replace(/[\p{Cc}\p{Cs}\uFFFE\uFFFF]/gu, '\uFFFD') },
      ]),
    ),
  });
  return inBatches(
    publications,
    entry,
    (entries) => client.send(new PublishBatchCommand({ TopicArn: arn, PublishBatchRequestEntries: entries }), limit()),
    ({ message }) => asciiJson(message).length + ATTRIBUTES_BYTES,
    MAX_PUBLISHED_BYTES,
  );
}
