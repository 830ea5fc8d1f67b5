import { createReadStream } from 'node:fs';
import { mkdtemp, open, rm, stat, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { messageOf, UserError } from '../values/faults.js';

export type Warn = (text: string) => void;
export type Advance = (amount: number) => void;

/** A user's file or pipe, which can be read any number of times. */
export interface Input {
  /** The name to use in messages. */
  name: string;
  handle: FileHandle;
  /** The size on disk, which for gzip is the compressed size. */
  bytes: number;
  gzip: boolean;
}

const CHUNK_BYTES = 65_536;

/** Opens a file, or standard input if the path is `-`. */
export async function openInput(path: string): Promise<Input> {
  const stats = path === '-' ? undefined : await stat(path);
  if (stats?.isDirectory()) throw new UserError(`${path} is a folder.`);
  const handle = stats?.isFile() ? await open(path) : await spool(stats ? createReadStream(path) : process.stdin);
  const { buffer } = await handle.read(Buffer.alloc(2), 0, 2, 0);
  return {
    name: stats ? path : 'Standard input',
    handle,
    bytes: (await handle.stat()).size,
    gzip: buffer.toString('hex') === '1f8b',
  };
}

/** Copies a pipe to a temporary file. The file is unlinked at once, so that it disappears however the command ends. */
async function spool(stream: AsyncIterable<Buffer>): Promise<FileHandle> {
  const folder = await mkdtemp(join(tmpdir(), 'smp-relay-'));
  const handle = await open(join(folder, 'input'), 'w+', 0o600);
  await rm(folder, { recursive: true });
  for await (const chunk of stream) await handle.appendFile(chunk);
  return handle;
}

async function* rawChunks({ handle }: Input, advance?: Advance): AsyncGenerator<Buffer> {
  for (let position = 0; ;) {
    const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(CHUNK_BYTES), 0, CHUNK_BYTES, position);
    if (bytesRead === 0) return;
    position += bytesRead;
    advance?.(bytesRead);
    yield buffer.subarray(0, bytesRead);
  }
}

/** Streams the content from its start, unpacking gzip. */
export async function* chunksOf(input: Input, advance?: Advance): AsyncGenerator<Buffer> {
  if (!input.gzip) return void (yield* rawChunks(input, advance));
  const source = Readable.from(rawChunks(input, advance), { highWaterMark: 1 });
  try {
    yield* pipeline(source, createGunzip({ chunkSize: CHUNK_BYTES }), () => undefined) as AsyncIterable<Buffer>;
  } catch (error) {
    throw new UserError(`${input.name} is a damaged or incomplete gzip file (${messageOf(error)}).`);
  }
}

export async function firstChunk(input: Input): Promise<Buffer> {
  for await (const chunk of chunksOf(input)) return chunk;
  return Buffer.alloc(0);
}

/** Reads the whole content into memory, up to a limit. `instead` is the advice in the error for a larger file. */
export async function readWhole(input: Input, megabytes: number, instead: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of chunksOf(input)) {
    if ((bytes += chunk.length) > megabytes * 1e6) throw tooLarge(input, `${megabytes} MB`, instead);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export function tooLarge({ name }: Input, limit: string, instead: string): UserError {
  return new UserError(`${name} is too large: it holds over ${limit}. ${instead}`);
}
