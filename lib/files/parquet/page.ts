// Decodes one page of a leaf. The library believes every length that a page states, so one damaged byte can make it fill
// memory or loop for ever. This file checks each such length before the library uses it.
import type { DataReader, DecodedArray, Encoding, PageHeader } from 'hyparquet';
import { decompressPage, readDataPage } from 'hyparquet/src/datapage.js';
import { deltaBinaryUnpack } from 'hyparquet/src/delta.js';
import { readRleBitPackedHybrid } from 'hyparquet/src/encoding.js';
import { getMaxDefinitionLevel, getMaxRepetitionLevel } from 'hyparquet/src/schema.js';
import { readVarInt } from 'hyparquet/src/thrift.js';
import type { Decoder } from './values.js';

export const DAMAGED_PAGE = 'a page is damaged';

/** The last bit-packed run may be padded. The format asks for a multiple of 8 values, and DuckDB pads to 256. */
const MAX_PADDING = 1024;

export interface DecodedPage {
  /** For each entry, 0 if it starts a row. Empty if every entry does. */
  repetitionLevels: number[];
  /** For each entry, how much of its path is not null. Empty if every entry is a value. */
  definitionLevels: number[];
  values: DecodedArray;
}

export function readerOf(bytes: Uint8Array): DataReader {
  return { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 };
}

/** Returns the reader's next bytes, and moves past them. */
export function take(reader: DataReader, length: number): Uint8Array {
  const { view, offset } = reader;
  if (!(length >= 0 && offset + length <= view.byteLength)) throw new Error(DAMAGED_PAGE);
  reader.offset += length;
  return new Uint8Array(view.buffer, view.byteOffset + offset, length);
}

const takeRest = (reader: DataReader) => take(reader, reader.view.byteLength - reader.offset);
const takeLength = (reader: DataReader) => readerOf(take(reader, 4)).view.getUint32(0, true);

/** `hold` is told of memory that the page's header gives no hint of, before it is used. */
export function decodePage(
  bytes: Uint8Array,
  header: PageHeader,
  decoder: Decoder,
  hold: (bytes: number) => void,
): DecodedPage {
  const { data_page_header: version1, data_page_header_v2: version2, uncompressed_page_size: size } = header;
  // A column of nulls has an empty dictionary, which the library's LZ4 takes for damage.
  const unpack = (packed: Uint8Array, length: number) =>
    length === 0 ? new Uint8Array() : decompressPage(packed, length, decoder.codec, decoder.compressors);
  const about = version2 ?? version1;
  if (!about) {
    const values = decodeValues(unpack(bytes, size), header.dictionary_page_header?.num_values ?? 0, 'PLAIN', decoder);
    return { repetitionLevels: [], definitionLevels: [], values };
  }

  // Version 1 compresses the levels with the values, and puts their lengths before them. Version 2 does neither.
  const reader = readerOf(version2 ? bytes : unpack(bytes, size));
  const readLevels = (max: number, length?: number) =>
    decodeLevels(reader, length ?? (max > 0 ? takeLength(reader) : 0), about.num_values, max);
  const depth = getMaxDefinitionLevel(decoder.schemaPath);
  const repetitionLevels = readLevels(
    getMaxRepetitionLevel(decoder.schemaPath),
    version2?.repetition_levels_byte_length,
  );
  const definitionLevels = readLevels(depth, version2?.definition_levels_byte_length);
  const count = definitionLevels.reduce((left, level) => left - Number(level < depth), about.num_values);
  if (count === 0) return { repetitionLevels, definitionLevels, values: [] };

  const valuesSize = size - reader.offset;
  const stored = version2?.is_compressed ? unpack(takeRest(reader), valuesSize) : takeRest(reader);
  checkValues(readerOf(stored), count, about.encoding, hold);
  return {
    repetitionLevels,
    definitionLevels: count === about.num_values ? [] : definitionLevels,
    values: decodeValues(stored, count, about.encoding, decoder),
  };
}

/** Some writers cut the padding of the last run short, so the library may look past the `length` bytes of the levels. */
function decodeLevels(reader: DataReader, length: number, count: number, max: number): number[] {
  const start = { ...reader };
  const bytes = take(reader, length);
  if (max === 0) return [];
  const bits = 32 - Math.clz32(max);
  checkRuns(readerOf(bytes), count, bits);
  const levels = new Array<number>(count);
  readRleBitPackedHybrid(start, bits, levels, length);
  if (levels.some((level) => level > max)) throw new Error(DAMAGED_PAGE);
  return levels;
}

/** With no path through the schema, the library expects values without levels. */
function decodeValues(bytes: Uint8Array, count: number, encoding: Encoding, decoder: Decoder): DecodedArray {
  const header = {
    num_values: count,
    encoding,
    definition_level_encoding: encoding,
    repetition_level_encoding: encoding,
  };
  return readDataPage(bytes, header, { ...decoder, schemaPath: [] }).dataPage;
}

function checkValues(reader: DataReader, count: number, encoding: Encoding, hold: (bytes: number) => void): void {
  if (encoding.endsWith('_DICTIONARY')) {
    // Indexes of no bits are all 0, and the library does not read their runs.
    const [bits = 0] = take(reader, 1);
    if (bits > 0) checkRuns(reader, count, bits);
  } else if (encoding === 'RLE') checkRuns(readerOf(take(reader, takeLength(reader))), count, 1);
  else if (encoding === 'DELTA_BYTE_ARRAY') {
    // A value repeats the start of the one before, so a small page can decode to gigabytes. The lengths of those
    // prefixes come first, and then the lengths of the rest of each value.
    checkDeltaBlocks(reader);
    const prefixes = new Int32Array(count);
    deltaBinaryUnpack(reader, count, prefixes);
    hold(prefixes.reduce((sum, length) => sum + Math.abs(length), 0));
    checkDeltaBlocks(reader);
  } else if (encoding.startsWith('DELTA_')) checkDeltaBlocks(reader);
}

/** Checks that runs add up to `count` numbers of `bits` each. A run either repeats one number or packs groups of 8. */
function checkRuns(reader: DataReader, count: number, bits: number): void {
  for (let left = count; left > 0;) {
    const header = readVarInt(reader) >>> 0;
    const isPacked = header % 2 === 1;
    const length = (header >>> 1) * (isPacked ? 8 : 1);
    if (length > left + (isPacked ? MAX_PADDING : 0) || (isPacked && length === 0)) throw new Error(DAMAGED_PAGE);
    reader.offset += Math.ceil(((isPacked ? length : 1) * bits) / 8);
    left -= length;
  }
}

/** Looks at the two numbers that start a list of deltas, and leaves the reader where it was. */
function checkDeltaBlocks({ ...reader }: DataReader): void {
  const [blockSize, miniblocks] = [readVarInt(reader), readVarInt(reader)];
  if (!(miniblocks > 0 && blockSize > 0 && blockSize % miniblocks === 0)) throw new Error(DAMAGED_PAGE);
}
