import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { UserError } from '../values/faults.js';
import { EncodingGuess, LEGACY, encodingFromHead } from './encoding.js';
import { chunksOf, firstChunk, openInput, readWhole, tooLarge, type Advance, type Input, type Warn } from './input.js';
import { MAX_RECORD_MB } from './limits.js';

export interface TextFile extends Input {
  encoding: string;
  /** Whether a replacement character in its text may stand for bytes that could not be decoded. */
  damaged: boolean;
}

export const DAMAGED = 'it holds bytes that are not text in the encoding of the rest of the file';

function warnIfLegacy(encoding: string, name: string, warn: Warn): string {
  if (encoding === LEGACY) warn(`${name} is not Unicode; reading it as Windows-1252.`);
  return encoding;
}

export function decodeText(bytes: Buffer, warn: Warn, name = 'The input'): string {
  const guess = new EncodingGuess();
  guess.add(bytes);
  return iconv.decode(bytes, encodingFromHead(bytes, name) ?? warnIfLegacy(guess.result(name), name, warn));
}

/** Reads a small file, such as an event or a query, and converts it to UTF-8. A file that is already UTF-8 keeps its exact bytes. */
export async function readEventFile(path: string, warn: Warn): Promise<Buffer> {
  const input = await openInput(path);
  const bytes = await readWhole(input, MAX_RECORD_MB, 'An event is at most 700,000 bytes.').finally(() =>
    input.handle.close(),
  );
  if (isUtf8(bytes) && !bytes.includes(0)) return bytes;
  const text = decodeText(bytes, warn, input.name);
  const damaged = text.split('\n').findIndex((line) => line.includes('\uFFFD'));
  if (damaged >= 0 && !bytes.includes(0)) throw new UserError(`${input.name}, line ${damaged + 1}: ${DAMAGED}.`);
  return Buffer.from(text);
}

export async function openText(input: Input, warn: Warn, named?: string): Promise<TextFile> {
  if (named !== undefined && !iconv.encodingExists(named))
    throw new UserError(`"${String(named)}" is no known encoding; try one such as windows-1251 or shift_jis.`);
  const detected = encodingFromHead(await firstChunk(input), input.name);
  const known = named ?? detected;
  if (known && !/^utf-?8$/i.test(known)) return { ...input, encoding: known, damaged: !/^u[tc]/i.test(known) };

  const guess = new EncodingGuess();
  let [rest, lineBytes] = [Buffer.alloc(0), 0];
  for await (const chunk of chunksOf(input)) {
    // JSON may be all one line, and has a limit of its own for each row.
    lineBytes = chunk.includes('\n') || chunk.includes('\r') || chunk.includes('}') ? 0 : lineBytes + chunk.length;
    if (lineBytes > MAX_RECORD_MB * 1e6) throw rowTooLong(input);
    const bytes = Buffer.concat([rest, chunk]);
    const end = bytes.findLastIndex((byte) => byte < 0x80) + 1;
    guess.add(bytes.subarray(0, end));
    rest = bytes.subarray(end);
  }
  guess.add(rest);
  return {
    ...input,
    encoding: known ?? warnIfLegacy(guess.result(input.name), input.name, warn),
    damaged: guess.invalid,
  };
}

export function rowTooLong(input: Input): UserError {
  return tooLarge(input, `${MAX_RECORD_MB} MB in one row`, 'Check that it is the right file.');
}

export async function* readText(file: TextFile, advance?: Advance): AsyncGenerator<string> {
  const decoder = iconv.getDecoder(file.encoding);
  for await (const chunk of chunksOf(file, advance)) yield decoder.write(chunk);
  yield decoder.end() ?? '';
}

/** The file's lines, a few hundred at a time, whichever way they end. */
export async function* readLines(file: TextFile, advance?: Advance): AsyncGenerator<string[]> {
  let [rest, last] = ['', ''];
  for await (const text of readText(file, advance)) {
    // A long line is not searched again for each piece of it.
    // A carriage return at the very end may be the first half of a CRLF, so it waits for the next piece.
    const lines = /[\r\n]/.test(last + text) ? (rest + text).split(/\r{0,2}\n|\r(?!\r?$)/) : [rest + text];
    [rest, last] = [lines.pop() ?? '', text.at(-1) ?? last];
    if (rest.length > MAX_RECORD_MB * 1e6) throw rowTooLong(file);
    yield lines;
  }
  // Old Windows programs end a file with Ctrl-Z.
  if (rest !== '\x1a') yield [rest.replace(/(?<!\r)\r+$/, '')];
}
