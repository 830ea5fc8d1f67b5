import { startDynamo } from './dynamodb.js';
import { startFauxqs } from './fauxqs.js';
import { call, type Post } from '../http.js';
import { SecretsManager } from './secrets-manager.js';
import { arnOf, REGION, type Deployment } from '../deployment/template.js';

export interface Emulators {
  /** Where fauxqs serves SQS, SNS and S3. */
  origin: string;
  post: Record<'dynamodb' | 'sqs', Post>;
  secrets: SecretsManager;
  /** Calls SQS with no permission check, as AWS itself does when it creates a queue or polls one for Lambda. */
  sqs: <Output>(operation: string, input: object) => Promise<Output>;
  close(): Promise<unknown>;
}

/** dynalite refuses a request that has no signature, but does not verify the signature. */
const SIGNED = {
  'content-type': 'application/x-amz-json-1.0',
  'x-amz-date': '20260101T000000Z',
  authorization: `AWS4-HMAC-SHA256 Credential=aws/20260101/${REGION}/any/aws4_request, SignedHeaders=host, Signature=0`,
};

export async function callJson<Output>(post: Post, target: string, input: object): Promise<Output> {
  const { status, body } = await post({ ...SIGNED, 'x-amz-target': target }, JSON.stringify(input));
  if (status !== 200) throw new Error(`${target} failed locally: ${body.toString()}`);
  return JSON.parse(body.toString()) as Output;
}

/** Starts the emulators, and creates in them the template's queues, tables, buckets, topics and secrets. */
export async function startEmulators(deployment: Deployment): Promise<Emulators> {
  const { origin, sqs, close } = await startFauxqs();
  const emulators: Emulators = {
    origin,
    post: { dynamodb: startDynamo(), sqs },
    secrets: new SecretsManager(),
    sqs: (operation, input) => callJson(sqs, `AmazonSQS.${operation}`, input),
    close,
  };
  try {
    await createQueues(deployment, emulators);
    await configureQueues(deployment, emulators);
    await createOthers(deployment, emulators);
  } catch (error) {
    await emulators.close();
    throw error;
  }
  return emulators;
}

const QUEUE_ATTRIBUTES = ['VisibilityTimeout', 'MaximumMessageSize', 'MessageRetentionPeriod', 'RedrivePolicy'];

async function createQueues(deployment: Deployment, { sqs }: Emulators): Promise<void> {
  for (const { id } of deployment.all('AWS::SQS::Queue')) {
    const { QueueUrl } = await sqs<{ QueueUrl: string }>('CreateQueue', { QueueName: id });
    deployment.created.set(id, { Ref: QueueUrl, Arn: arnOf('sqs', id) });
  }
}

/** Sets the queues' attributes. This is a second step because a redrive policy needs the ARN of a DLQ that already exists. */
export async function configureQueues(deployment: Deployment, { sqs }: Emulators): Promise<void> {
  for (const queue of deployment.all<Record<string, unknown>>('AWS::SQS::Queue')) {
    const { id } = queue;
    const Attributes = Object.fromEntries(QUEUE_ATTRIBUTES.map((name) => [name, JSON.stringify(queue[name])]));
    await sqs('SetQueueAttributes', { QueueUrl: deployment.created.get(id)?.Ref, Attributes });
  }
}

async function createOthers(deployment: Deployment, emulators: Emulators): Promise<void> {
  const { origin, post } = emulators;
  for (const { id, KeySchema, AttributeDefinitions, BillingMode } of deployment.all<Record<string, unknown>>(
    'AWS::DynamoDB::Table',
  )) {
    await callJson(post.dynamodb, 'DynamoDB_20120810.CreateTable', {
      TableName: id,
      KeySchema,
      AttributeDefinitions,
      BillingMode,
    });
    deployment.created.set(id, { Ref: id, Arn: arnOf('dynamodb', `table/${id}`) });
  }
  for (const { id } of deployment.all('AWS::S3::Bucket')) {
    const name = id.toLowerCase();
    await call(`${origin}/${name}`, 'PUT', {}, '');
    deployment.created.set(id, { Ref: name, Arn: `arn:aws:s3:::${name}` });
  }
  for (const { id } of deployment.all('AWS::SNS::Topic')) {
    await call(
      origin,
      'POST',
      { 'content-type': 'application/x-www-form-urlencoded' },
      `Action=CreateTopic&Name=${id}`,
    );
    deployment.created.set(id, { Ref: arnOf('sns', id) });
  }
  createCatalogAndSecrets(deployment, emulators);
}

/** Creates what a change to the config can add. A secret that already exists keeps its value. */
export function createCatalogAndSecrets(deployment: Deployment, { secrets }: Emulators): void {
  for (const { id, DatabaseInput } of deployment.all<{ DatabaseInput: { Name: string } }>('AWS::Glue::Database'))
    deployment.created.set(id, { Ref: DatabaseInput.Name });
  for (const { id, Name } of deployment.all<{ Name: string }>('AWS::Athena::WorkGroup'))
    deployment.created.set(id, { Ref: Name });
  for (const { id, GenerateSecretString } of deployment.all<{ GenerateSecretString?: object }>(
    'AWS::SecretsManager::Secret',
  )) {
    const arn = arnOf('secretsmanager', `secret:${id}`);
    if (GenerateSecretString && !deployment.created.has(id)) secrets.generate(arn);
    deployment.created.set(id, { Ref: arn });
  }
}
