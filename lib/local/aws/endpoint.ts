import type { IncomingMessage } from 'node:http';
import { isRecord } from '../../values/json.js';
import type { Emulators } from './emulators.js';
import { call, serve, type Listening, type Reply } from '../http.js';
import type { Allows } from './policies.js';
import { awsError } from './secrets-manager.js';
import { arnOf } from '../deployment/template.js';

export interface AwsCall {
  /** The caller's access key id, which locally is the name of its principal. */
  principal: string;
  service: string;
  operation: string;
  /** The request's JSON. Empty for S3. */
  input: Record<string, unknown>;
}

/** Lets a test count, change or fail a call that IAM would allow. `forward` passes the call to its emulator, with a new input if one is given. */
export type Interceptor = (
  call: AwsCall,
  forward: (input?: object) => Promise<Reply>,
) => Promise<Reply | undefined> | Reply | undefined;

export interface AwsEndpoint extends Listening {
  intercept?: Interceptor;
}

/** Handlers for Athena and Lambda. They are passed in because they change when `dev` reloads the config. */
export interface StandIns extends Record<'athena' | 'lambda', (call: AwsCall) => Reply | Promise<Reply>> {
  workgroup: () => string | undefined;
}

const S3_OPERATIONS: Record<string, string> = { GET: 'GetObject', PUT: 'PutObject', DELETE: 'DeleteObject' };

/** The one AWS endpoint that local callers see. Like IAM, it refuses what the caller's policies do not grant. */
export async function startAwsEndpoint(
  { origin, post, secrets }: Emulators,
  allows: Allows,
  { workgroup, ...standIns }: StandIns,
): Promise<AwsEndpoint> {
  const endpoint: AwsEndpoint = await serve((request, body) => {
    const { action, resources, ...awsCall } = describe(request, body);
    const { principal, service, operation, input } = awsCall;
    const denied = (
      service === 'athena'
        ? [arnOf(service, `workgroup/${(input.WorkGroup as string | undefined) ?? workgroup()}`)]
        : resources
    ).find((resource) => !allows(principal, action, resource, keysOf(input)));
    if (denied !== undefined)
      return accessDenied(service, `User: ${principal} is not authorized to perform: ${action} on resource: ${denied}`);

    async function forward(changed?: object): Promise<Reply> {
      if (service === 'secretsmanager') return secrets.handle(operation, input);
      if (service === 'athena' || service === 'lambda')
        return standIns[service]({ ...awsCall, input: { ...input, ...changed } });
      const sent = changed ? JSON.stringify(changed) : body;
      if (service === 'dynamodb' || service === 'sqs') return post[service](request.headers, sent);
      return call(origin + request.url, request.method ?? '', request.headers, sent);
    }
    return endpoint.intercept ? endpoint.intercept(awsCall, forward) : forward();
  });
  return endpoint;
}

function describe(
  { headers, method = '', url = '' }: IncomingMessage,
  body: Buffer,
): AwsCall & { action: string; resources: string[] } {
  const [, principal = '', service = ''] =
    /Credential=([^/]+)\/[^/]+\/[^/]+\/([^/]+)\//.exec(headers.authorization ?? '') ?? [];
  if (service === 's3') {
    const path = decodeURIComponent(url.split('?')[0] ?? '').replace(/^\/|\/$/g, '');
    if (method === 'POST' && /[?&]delete\b/.test(url)) {
      const resources = Array.from(
        body.toString().matchAll(/<Key>(.*?)<\/Key>/g),
        ([, key]) => `arn:aws:s3:::${path}/${key}`,
      );
      return { principal, service, operation: 'DeleteObjects', input: {}, action: 's3:DeleteObject', resources };
    }
    const operation = (path.includes('/') ? S3_OPERATIONS[method] : method === 'GET' && 'ListBucket') || method;
    return { principal, service, operation, input: {}, action: `s3:${operation}`, resources: [`arn:aws:s3:::${path}`] };
  }
  if (service === 'lambda' && url.includes('/event-source-mappings/')) {
    const operation = `${method === 'PUT' ? 'Update' : 'Get'}EventSourceMapping`;
    const input = JSON.parse(body.toString() || '{}') as Record<string, unknown>;
    const resources = [arnOf(service, `event-source-mapping:${url.split('/')[3]}`)];
    return { principal, service, operation, input, action: `lambda:${operation}`, resources };
  }
  if (service === 'lambda') {
    const FunctionName = url.split('/')[3] ?? '';
    const input = { FunctionName, Payload: JSON.parse(body.toString()) as unknown };
    return {
      principal,
      service,
      operation: 'Invoke',
      input,
      action: 'lambda:InvokeFunction',
      resources: [FunctionName],
    };
  }
  if (service === 'sns') {
    const input = Object.fromEntries(new URLSearchParams(body.toString()));
    const { Action: operation = '', TopicArn = '' } = input;
    return {
      principal,
      service,
      operation,
      input,
      action: `sns:${operation.replace(/Batch$/, '')}`,
      resources: [TopicArn],
    };
  }
  const operation = String(headers['x-amz-target']).split('.')[1] ?? '';
  const input = JSON.parse(body.toString()) as Record<string, unknown>;
  // In SQS, one permission covers an operation and its batch form.
  const action = `${service}:${service === 'sqs' ? operation.replace(/Batch$/, '') : operation}`;
  return { principal, service, operation, input, action, resources: resourcesOf(service, input) };
}

function resourcesOf(
  service: string,
  { QueueUrl, SecretId, TableName, RequestItems }: Record<string, unknown>,
): string[] {
  if (service === 'sqs') return [arnOf('sqs', String(QueueUrl).split('/').at(-1) ?? '')];
  if (service !== 'dynamodb') return [String(SecretId)];
  return (isRecord(RequestItems) ? Object.keys(RequestItems) : [String(TableName)]).map((name) =>
    arnOf('dynamodb', `table/${name}`),
  );
}

function accessDenied(service: string, message: string): Reply {
  const error = `<Error><Code>AccessDenied</Code><Message>${message}</Message></Error>`;
  if (service === 'sns') return { status: 403, body: `<ErrorResponse>${error}</ErrorResponse>` };
  return service === 's3' ? { status: 403, body: error } : awsError(400, 'AccessDeniedException', message);
}

/** The keys of the ledger items that a DynamoDB call names. A `dynamodb:LeadingKeys` condition is checked against them. */
function keysOf({ Key, RequestItems = {} }: Record<string, unknown>): string[] {
  const { Keys = [Key] } = (Object.values(RequestItems as object)[0] ?? {}) as { Keys?: unknown[] };
  return (Keys as ({ key?: { S: string } } | undefined)[]).map((key) => key?.key?.S ?? '');
}
