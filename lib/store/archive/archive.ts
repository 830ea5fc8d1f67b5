import { constants, gunzipSync, gzipSync } from 'node:zlib';
import {
  DeleteObjectCommand,
  DeleteObjectsCommand,
  GetObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  S3Client,
  type ListObjectsV2CommandOutput,
  type S3ClientConfig,
} from '@aws-sdk/client-s3';
import { wellFormedJson } from '../../values/json.js';
import { chunks, chunksBySize, groupBy } from '../../values/lists.js';
import { namedError, transport, type Limit } from '../aws.js';
import {
  ARCHIVE_PREFIX,
  newestFirst,
  newKey,
  partitionOf,
  readKey,
  textLengthOf,
  type ArchiveRecord,
  type ObjectKey,
} from './format.js';

export interface ArchiveObject {
  key: string;
  etag?: string;
  records: ArchiveRecord[];
}

/** A downloaded object. It stays gzipped until `lines` is called, so many can be fetched ahead in little memory. */
export interface Fetched {
  etag?: string;
  bytes: Uint8Array;
  lines: () => string[];
}

const KEYS_PER_DELETE = 1000;
/** An object is read whole, and a batch's actions can be ten times the size of its payloads. */
const MAX_BATCH_TEXT = 6_000_000;

export function createS3Client(config: S3ClientConfig = {}): S3Client {
  return new S3Client({ ...transport(), ...config });
}

export class Archive {
  constructor(
    private readonly client: S3Client,
    private readonly bucket: string,
    private readonly limit: Limit,
  ) {}

  /** Writes one object for each source and day of arrival among the records, or several if they are large. */
  async add(records: readonly ArchiveRecord[]): Promise<void> {
    const partitions = groupBy(records, ({ source, receivedAt }) => partitionOf(source, receivedAt.slice(0, 10)));
    await Promise.all(
      [...partitions].flatMap(([partition, all]) =>
        chunksBySize(all, textLengthOf, MAX_BATCH_TEXT).map((part) => {
          const newest = part.reduce((one, other) => (newestFirst(one, other) > 0 ? other : one));
          return this.write({ key: newKey(partition, 'batch', newest.createdAt), records: part });
        }),
      ),
    );
  }

  /** Replaces an object, provided that it has not changed since it was read. With no records, deletes it. */
  async write({ key, etag, records }: ArchiveObject, limit = this.limit): Promise<void> {
    if (records.length > 0)
      return this.put(
        key,
        records.map((record) => JSON.stringify(record)),
        limit,
        etag,
      );
    await this.client.send(new DeleteObjectCommand({ Bucket: this.bucket, Key: key }), limit());
  }

  async put(Key: string, lines: readonly string[], limit: Limit, IfMatch?: string): Promise<void> {
    // A batch's object is compressed quickly, since compaction soon replaces it.
    const level = readKey(Key)?.kind === 'batch' ? constants.Z_BEST_SPEED : undefined;
    const Body = gzipSync(wellFormedJson(`${lines.join('\n')}\n`), { level });
    await this.client.send(
      new PutObjectCommand({ Bucket: this.bucket, Key, Body, ContentType: 'application/gzip', IfMatch }),
      limit(),
    );
  }

  async remove(keys: readonly string[]): Promise<void> {
    for (const some of chunks(keys, KEYS_PER_DELETE)) {
      const Delete = { Objects: some.map((Key) => ({ Key })), Quiet: true };
      const { Errors: [failed] = [] } = await this.client.send(
        new DeleteObjectsCommand({ Bucket: this.bucket, Delete }),
        this.limit(),
      );
      if (failed) throw namedError(failed.Code ?? 'DeleteFailed', `S3 did not delete ${failed.Key}: ${failed.Message}`);
    }
  }

  /** Gives undefined if the object was deleted after it was listed, as when compaction has merged it into another. */
  async fetch(key: string): Promise<Fetched | undefined> {
    try {
      const { Body, ETag } = await this.client.send(
        new GetObjectCommand({ Bucket: this.bucket, Key: key }),
        this.limit(),
      );
      const bytes = (await Body?.transformToByteArray()) ?? new Uint8Array();
      return { etag: ETag, bytes, lines: () => gunzipSync(bytes).toString().split('\n').filter(Boolean) };
    } catch (error) {
      if (error instanceof Error && error.name === 'NoSuchKey') return undefined;
      throw error;
    }
  }

  /** The objects under a prefix in the order of their keys, a page at a time. */
  async *list(Prefix = ARCHIVE_PREFIX, StartAfter?: string): AsyncGenerator<{ objects: ObjectKey[]; more: boolean }> {
    for await (const { Contents = [], IsTruncated = false } of this.pages({ Prefix, StartAfter }))
      yield { objects: Contents.flatMap(({ Key = '' }) => readKey(Key) ?? []), more: IsTruncated };
  }

  async listAll(prefix?: string, startAfter?: string): Promise<ObjectKey[]> {
    const all: ObjectKey[] = [];
    for await (const { objects } of this.list(prefix, startAfter)) all.push(...objects);
    return all;
  }

  /**
   * The days of arrival for which a source has objects. It lists prefixes, so the number of objects does not matter.
   */
  async days(source: string): Promise<string[]> {
    const days: string[] = [];
    for await (const { CommonPrefixes = [] } of this.pages({
      Prefix: `${ARCHIVE_PREFIX}source=${source}/`,
      Delimiter: '/',
    }))
      days.push(...CommonPrefixes.flatMap(({ Prefix = '' }) => /day=([\d-]+)\/$/.exec(Prefix)?.[1] ?? []));
    return days;
  }

  private async *pages(input: {
    Prefix: string;
    StartAfter?: string;
    Delimiter?: string;
  }): AsyncGenerator<ListObjectsV2CommandOutput> {
    let ContinuationToken: string | undefined;
    do {
      const page = await this.client.send(
        new ListObjectsV2Command({ Bucket: this.bucket, ...input, ContinuationToken }),
        this.limit(),
      );
      yield page;
      ContinuationToken = page.NextContinuationToken;
    } while (ContinuationToken);
  }
}
