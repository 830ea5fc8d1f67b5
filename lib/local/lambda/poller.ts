import { setTimeout as sleep } from 'node:timers/promises';
import type { Message } from '@aws-sdk/client-sqs';
import type { SQSBatchResponse, SQSRecord } from 'aws-lambda';
import { chunks, chunksBySize } from '../../values/lists.js';
import { json, type Reply } from '../http.js';
import { MAX_INVOCATION_BYTES } from './api-gateway.js';
import type { Emulators } from '../aws/emulators.js';
import type { LocalFunction } from './pool.js';

export interface Mapping {
  id: string;
  EventSourceArn: string;
  FunctionName: string;
  BatchSize: number;
  MaximumBatchingWindowInSeconds?: number;
  ScalingConfig: { MaximumConcurrency: number };
  FunctionResponseTypes?: string[];
}

/** What Lambda needs from a function's role before it will create the mapping. */
export const POLLER_ACTIONS = ['sqs:ReceiveMessage', 'sqs:DeleteMessage', 'sqs:GetQueueAttributes'];
const RECORD_OVERHEAD_BYTES = 1000;

/** An SQS event source mapping. */
export class Poller {
  /** Changes each record before the function sees it, for example to make it older. */
  editRecord?: (record: SQSRecord) => void;
  private running = false;
  private activeLoops = 0;
  private loops: Promise<void>[] = [];

  constructor(
    public mapping: Mapping,
    private readonly queueUrl: string,
    private readonly lambda: LocalFunction,
    private readonly sqs: Emulators['sqs'],
  ) {}

  start(): void {
    if (this.running) return;
    this.running = true;
    this.loops = Array.from({ length: this.mapping.ScalingConfig.MaximumConcurrency }, () => this.poll());
  }

  /** Stops polling, and resolves when the batches already received have been processed. */
  async stop(): Promise<void> {
    this.running = false;
    await Promise.all(this.loops);
  }

  /** Answers Lambda's `GetEventSourceMapping`, and `UpdateEventSourceMapping` if `Enabled` is given. */
  handle({ Enabled }: Record<string, unknown>): Reply {
    if (Enabled !== undefined && this.state() === 'Disabling')
      return json(400, { message: 'The mapping is in use' }, { 'x-amzn-errortype': 'ResourceInUseException' });
    if (Enabled === true) this.start();
    if (Enabled === false) void this.stop();
    return json(Enabled === undefined ? 200 : 202, { UUID: this.mapping.id, State: this.state() });
  }

  /** Takes a new deployment's settings. As in CloudFormation, a mapping whose settings change is also switched on. */
  async update(mapping: Mapping): Promise<void> {
    const hasChanged = JSON.stringify(mapping) !== JSON.stringify(this.mapping);
    this.mapping = mapping;
    if (hasChanged && !this.running) await this.stop().then(() => this.start());
  }

  private state(): string {
    return this.running ? 'Enabled' : this.activeLoops > 0 ? 'Disabling' : 'Disabled';
  }

  private async poll(): Promise<void> {
    this.activeLoops++;
    while (this.running) {
      try {
        for (const batch of splitBySize(await this.gather())) await this.deliver(batch);
      } catch {
        // As on AWS, the messages come back when their visibility timeout ends.
        await sleep(20);
      }
    }
    this.activeLoops--;
  }

  private async gather(): Promise<SQSRecord[]> {
    const { BatchSize, MaximumBatchingWindowInSeconds = 0 } = this.mapping;
    const records = await this.receive(BatchSize, 1);
    const windowEnd = Date.now() + MaximumBatchingWindowInSeconds * 1000;
    while (records.length > 0 && records.length < BatchSize && Date.now() < windowEnd) {
      const more = await this.receive(BatchSize - records.length, 0);
      records.push(...more);
      if (more.length < 10 && records.length < BatchSize) await sleep(50);
    }
    return records;
  }

  private async receive(wanted: number, WaitTimeSeconds: number): Promise<SQSRecord[]> {
    const { Messages = [] } = await this.sqs<{ Messages?: Message[] }>('ReceiveMessage', {
      QueueUrl: this.queueUrl,
      MaxNumberOfMessages: Math.min(wanted, 10),
      WaitTimeSeconds,
      MessageSystemAttributeNames: ['All'],
      MessageAttributeNames: ['All'],
    });
    return Messages.map(toRecord);
  }

  private async deliver(Records: SQSRecord[]): Promise<void> {
    if (this.editRecord) Records.forEach(this.editRecord);
    const response = (await this.lambda.invoke({ Records })) as Partial<SQSBatchResponse> | undefined;
    const reported = this.mapping.FunctionResponseTypes?.includes('ReportBatchItemFailures')
      ? response?.batchItemFailures
      : [];
    const failed = new Set(reported?.map(({ itemIdentifier }) => itemIdentifier));
    const done = Records.filter(({ messageId }) => !failed.has(messageId));
    // As on AWS, if the function reports an id that was not in the batch, the whole batch counts as failed.
    if (done.length + failed.size > Records.length) return;
    await Promise.all(
      chunks(done, 10).map((batch) => {
        const Entries = batch.map(({ receiptHandle }, index) => ({ Id: String(index), ReceiptHandle: receiptHandle }));
        return this.sqs('DeleteMessageBatch', { QueueUrl: this.queueUrl, Entries });
      }),
    );
  }
}

function toRecord({ MessageId, ReceiptHandle, Body, Attributes, MessageAttributes = {} }: Message): SQSRecord {
  const messageAttributes = Object.fromEntries(
    Object.entries(MessageAttributes).map(([name, { StringValue, DataType }]) => [
      name,
      { stringValue: StringValue, dataType: DataType },
    ]),
  );
  return {
    messageId: MessageId,
    receiptHandle: ReceiptHandle,
    body: Body,
    attributes: Attributes,
    messageAttributes,
  } as SQSRecord;
}

const splitBySize = (records: SQSRecord[]) =>
  chunksBySize(records, ({ body }) => body.length + RECORD_OVERHEAD_BYTES, MAX_INVOCATION_BYTES);
