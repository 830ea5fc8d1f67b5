import { isAscii, isUtf8 } from 'node:buffer';
import { UserError } from '../values/faults.js';

const BYTE_ORDER_MARKS = {
  efbbbf: 'utf-8',
  fffe0000: 'utf-32le',
  '0000feff': 'utf-32be',
  fffe: 'utf-16le',
  feff: 'utf-16be',
};
const FORMATS = {
  '504b0304': 'zip',
  d0cf11e0: 'xls',
  '1f8b': 'gzip',
  '50415231': 'parquet',
  '28b52ffd': 'zstd',
  '425a68': 'bzip2',
  fd377a58: 'xz',
};

export const LEGACY = 'windows-1252';

function byPrefix(head: Buffer, table: Record<string, string>): string | undefined {
  const hex = head.toString('hex', 0, 4);
  return Object.entries(table).find(([prefix]) => hex.startsWith(prefix))?.[1];
}

/** Recognises a binary format, such as zip or Parquet, by a file's first bytes. */
export function binaryFormat(head: Buffer): string | undefined {
  return byPrefix(head, FORMATS);
}

/** The encoding shown by a byte-order mark, or by the zero bytes of UTF-16. Throws if the file is not text. */
export function encodingFromHead(head: Buffer, name: string): string | undefined {
  const format = binaryFormat(head);
  if (format) throw new UserError(`${name} is in ${format} format; save or unpack it as plain text first.`);
  const zerosAt = (parity: number) =>
    head.subarray(0, 200).filter((byte, index) => byte === 0 && index % 2 === parity).length;
  const enough = Math.min(head.length, 200) / 8;
  return (
    byPrefix(head, BYTE_ORDER_MARKS) ??
    (zerosAt(1) > enough ? 'utf-16le' : zerosAt(0) > enough ? 'utf-16be' : undefined)
  );
}

/** Guesses between UTF-8 and Windows-1252. Give `add` the whole file, in pieces that end on a whole character. */
export class EncodingGuess {
  /** Whether any bytes were not UTF-8. */
  invalid = false;
  private utf8Words = 0;
  private legacyWords = 0;
  private foreignWords = 0;

  add(bytes: Buffer): void {
    if (isAscii(bytes)) return;
    this.invalid ||= !isUtf8(bytes);
    for (const [run] of bytes.toString('latin1').matchAll(/[\x80-\xff]+/g)) {
      if (isUtf8(Buffer.from(run, 'latin1'))) this.utf8Words++;
      else this.legacyWords++;
      // Western languages do not put this many accented letters in a row.
      if (run.length >= 4) this.foreignWords++;
    }
  }

  /** A mostly UTF-8 file stays UTF-8, so that one damaged row does not garble all the others. */
  result(name: string): string {
    if (!this.invalid || this.utf8Words >= this.legacyWords) return 'utf-8';
    if (this.foreignWords * 4 < this.legacyWords) return LEGACY;
    throw new UserError(
      `${name} is neither Unicode nor Windows-1252; save it as UTF-8, or for import name its encoding with --encoding.`,
    );
  }
}
