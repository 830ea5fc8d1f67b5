import { setTimeout as sleep } from 'node:timers/promises';
import { DeleteItemCommand, UpdateItemCommand, type AttributeValue } from '@aws-sdk/client-dynamodb';
import { convertToAttr, unmarshall } from '@aws-sdk/util-dynamodb';
import pMap from 'p-map';
import { unixSeconds } from '../../values/dates.js';
import { chunks } from '../../values/lists.js';
import { namedError, type Limit } from '../aws.js';
import type { LedgerClient } from './client.js';

export interface Item {
  key: string;
  /** In Unix seconds, as DynamoDB's expiry needs. An item without it is kept for good. */
  expiresAt?: number;
}

/** Expressions name an attribute as `#name` and a value as `:name`. */
export interface Change {
  set?: object;
  /** More of the update expression, appended to the assignments of `set`. For example, ` REMOVE #name`. */
  also?: string;
  onlyIf?: string;
  values?: object;
}

const VERSION = 1;
const KEYS_PER_GET = 100;
const ITEMS_PER_WRITE = 25;
const UNPROCESSED_ATTEMPTS = 6;
export const PARALLEL_CALLS = 20;

/** Nearly every attribute is text or a whole number, and the library is slow to find that out. */
function toItem(value: object, item: Record<string, AttributeValue> = {}): Record<string, AttributeValue> {
  for (const name of Object.keys(value)) {
    const each = (value as Record<string, unknown>)[name];
    if (typeof each === 'string') item[name] = { S: each };
    else if (Number.isSafeInteger(each)) item[name] = { N: (each as number).toString() };
    else if (each !== undefined) item[name] = convertToAttr(each, { removeUndefinedValues: true });
  }
  return item;
}
const toValues = (values: object) =>
  Object.fromEntries(Object.entries(toItem(values)).map(([name, value]) => [`:${name}`, value]));

/** The ledger's table. Reads are consistent, and every item written carries the format's version. */
export class Table {
  constructor(
    private readonly client: LedgerClient,
    private readonly name: string,
    private readonly limit: Limit,
  ) {}

  /** Leaves out expired items, which DynamoDB goes on returning for days. */
  async getAll<Found extends Item>(keys: Iterable<string>): Promise<Map<string, Found>> {
    const found = new Map<string, Found>();
    const now = unixSeconds(Date.now());
    const wanted = [...new Set(keys)].map((key): Record<string, AttributeValue> => ({ key: { S: key } }));
    await untilProcessed(chunks(wanted, KEYS_PER_GET), async (Keys) => {
      const RequestItems = { [this.name]: { Keys, ConsistentRead: true } };
      const { Responses, UnprocessedKeys } = await this.client.batchGet({ RequestItems }, this.limit());
      for (const raw of Responses?.[this.name] ?? []) {
        const item = unmarshall(raw) as Found;
        if ((item.expiresAt ?? Infinity) > now) found.set(item.key, item);
      }
      return UnprocessedKeys?.[this.name]?.Keys ?? [];
    });
    return found;
  }

  async get<Found extends Item>(key: string): Promise<Found | undefined> {
    return (await this.getAll<Found>([key])).get(key);
  }

  /** The items may hold no binary value: see `batchWrite`. */
  async putAll(items: readonly Item[]): Promise<void> {
    const distinct = new Map(items.map((item) => [item.key, item])).values();
    const puts = [...distinct].map((item) => toItem(item, { version: { N: String(VERSION) } }));
    await untilProcessed(chunks(puts, ITEMS_PER_WRITE), async (batch) => {
      const RequestItems = { [this.name]: batch.map((Item) => ({ PutRequest: { Item } })) };
      const { UnprocessedItems } = await this.client.batchWrite({ RequestItems }, this.limit());
      return (UnprocessedItems?.[this.name] ?? []).flatMap(({ PutRequest }) =>
        PutRequest?.Item ? [PutRequest.Item] : [],
      );
    });
  }

  /** Resolves to whether the condition held. */
  update(key: string, change: Change): Promise<boolean> {
    return held(this.exchange(key, change, 'NONE'));
  }

  /** Updates an item, and gives it as it was just before. */
  async exchange<Found extends Item>(
    key: string,
    { set, also = '', onlyIf, values }: Change,
    ReturnValues: 'ALL_OLD' | 'NONE' = 'ALL_OLD',
  ): Promise<Found | undefined> {
    const assignments = Object.keys(toItem({ ...set, version: VERSION })).map((name) => `#${name} = :${name}`);
    const UpdateExpression = `SET ${assignments.join(', ')}${also}`;
    const command = new UpdateItemCommand({
      ...this.target(key, `${UpdateExpression} ${onlyIf}`, onlyIf),
      UpdateExpression,
      ExpressionAttributeValues: toValues({ ...set, version: VERSION, ...values }),
      ReturnValues,
    });
    const { Attributes } = await this.client.sdk.send(command, this.limit());
    return Attributes && (unmarshall(Attributes) as Found);
  }

  /** Resolves to whether the condition held. */
  delete(key: string, onlyIf: string, values: object): Promise<boolean> {
    const command = new DeleteItemCommand({
      ...this.target(key, onlyIf, onlyIf),
      ExpressionAttributeValues: toValues(values),
    });
    return held(this.client.sdk.send(command, this.limit()));
  }

  private target(key: string, expressions: string, ConditionExpression?: string) {
    const names = Array.from(expressions.matchAll(/#(\w+)/g), ([alias, name = '']) => [alias, name] as const);
    return {
      TableName: this.name,
      Key: toItem({ key }),
      ConditionExpression,
      ExpressionAttributeNames: Object.fromEntries(names),
    };
  }
}

/** Resolves to false if the write's condition failed. */
async function held(write: Promise<unknown>): Promise<boolean> {
  try {
    await write;
    return true;
  } catch (error) {
    if (error instanceof Error && error.name === 'ConditionalCheckFailedException') return false;
    throw error;
  }
}

/** DynamoDB's batch calls can leave some entries unprocessed under a 200. `call` gives those, and is repeated with them. */
async function untilProcessed<Entry>(batches: Entry[][], call: (batch: Entry[]) => Promise<Entry[]>): Promise<void> {
  async function finish(batch: Entry[]): Promise<void> {
    for (let attempt = 1, left = await call(batch); left.length > 0; attempt++, left = await call(left)) {
      if (attempt === UNPROCESSED_ATTEMPTS)
        throw namedError('UnprocessedItems', 'DynamoDB kept leaving items unprocessed');
      await sleep(Math.random() * 20 * 2 ** attempt);
    }
  }
  await pMap(batches, finish, { concurrency: PARALLEL_CALLS });
}
