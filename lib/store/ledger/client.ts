// A batch of 500 events makes about 60 batch calls to DynamoDB. Through `client.send` those would be a third of the
// consumer's CPU, since the SDK rebuilds its middleware and walks a schema for each. But DynamoDB's wire format is just
// the command's input as JSON. So a batch call's first attempt uses only the SDK's signer and HTTP handler. If that attempt
// does not end in a plain 200, the SDK takes over from its result, and retries or names the error as it always does.
import type { IncomingMessage } from 'node:http';
import {
  BatchGetItemCommand,
  BatchWriteItemCommand,
  DynamoDBClient,
  type BatchGetItemInput,
  type BatchGetItemOutput,
  type BatchWriteItemInput,
  type BatchWriteItemOutput,
  type DynamoDBClientConfig,
} from '@aws-sdk/client-dynamodb';
import { tryJson } from '../../values/json.js';
import { transport, type Limit } from '../aws.js';

type Signer = Awaited<ReturnType<DynamoDBClient['config']['signer']>>;
type HttpRequest = Parameters<Signer['sign']>[0];
type Attempt = Promise<{ response: { statusCode: number; body: Buffer } }>;
type Options = ReturnType<Limit>;

/**
 * The SDK stops retrying once failures have used up its quota, and only its own successes refill that. So after a failure
 * it makes this many of the next calls, which is enough to refill the quota from empty.
 */
const RETRY_QUOTA = 500;

export class LedgerClient {
  readonly sdk: DynamoDBClient;
  /** The SDK's first request, which shows the endpoint that it chose. Until then, every call goes through the SDK. */
  private firstRequest?: HttpRequest;
  private signer?: Signer;
  private callsLeftToSdk = 0;
  /** The attempts that the SDK is to take over from, by their command's input. */
  private readonly attempts = new WeakMap<object, Attempt>();

  constructor(config: DynamoDBClientConfig = {}) {
    this.sdk = new DynamoDBClient({ ...transport(), ...config });
    // This is the last step before the SDK's HTTP handler.
    this.sdk.middlewareStack.add(
      (next) => (args) => {
        this.firstRequest ??= args.request as HttpRequest;
        const attempt = this.attempts.get(args.input);
        this.attempts.delete(args.input);
        return attempt ?? next(args);
      },
      { step: 'deserialize', priority: 'low' },
    );
  }

  async batchGet(input: BatchGetItemInput, options: Options): Promise<BatchGetItemOutput> {
    const output = await this.tryDirectly('BatchGetItem', input, options);
    return output ?? this.sdk.send(new BatchGetItemCommand(input), options);
  }

  /** The items may hold no binary value, which `JSON.stringify` would not write as base64. */
  async batchWrite(input: BatchWriteItemInput, options: Options): Promise<BatchWriteItemOutput> {
    const output = await this.tryDirectly('BatchWriteItem', input, options);
    return output ?? this.sdk.send(new BatchWriteItemCommand(input), options);
  }

  /** Gives the call's output, or undefined if the SDK is to take over. */
  private async tryDirectly(operation: string, input: object, options: Options): Promise<object | undefined> {
    if (!this.firstRequest || this.callsLeftToSdk-- > 0) return undefined;
    const attempt = this.post(this.firstRequest, operation, input, options);
    const response = (await attempt.catch(() => undefined))?.response;
    if (response?.statusCode !== 200) this.callsLeftToSdk = RETRY_QUOTA;
    const text = response?.statusCode === 200 ? response.body.toString() : '';
    // A binary value, which only the item of locks has, arrives as `"B": base64` and needs the SDK to decode it.
    const output = text.includes('"B"') ? undefined : (tryJson(text) as object | undefined);
    if (!output) this.attempts.set(input, attempt);
    return output;
  }

  private async post(endpoint: HttpRequest, operation: string, input: object, options: Options): Attempt {
    const { protocol, hostname, port, path } = endpoint;
    const { signer, requestHandler, systemClockOffset } = this.sdk.config;
    const body = Buffer.from(JSON.stringify(input));
    const headers = {
      host: endpoint.headers.host ?? hostname,
      'content-type': 'application/x-amz-json-1.0',
      'content-length': String(body.length),
      'x-amz-target': `DynamoDB_20120810.${operation}`,
    };
    const request = await (this.signer ??= await signer()).sign(
      { method: 'POST', protocol, hostname, port, path, headers, body },
      { signingDate: new Date(Date.now() + systemClockOffset) },
    );
    const { response } = (await requestHandler.handle(request, options)) as {
      response: { statusCode: number; body: IncomingMessage };
    };
    return { response: Object.assign(response, { body: await readAll(response.body) }) };
  }
}

/** Rejects if the body is cut off. It does the job of `buffer` from `node:stream/consumers`, in a fraction of the time. */
function readAll(body: IncomingMessage): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    body.on('data', (chunk: Buffer) => chunks.push(chunk));
    body.on('end', () => resolve(Buffer.concat(chunks))).on('error', reject);
  });
}
