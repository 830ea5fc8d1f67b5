// A VARIANT holds a value of any shape, as JSON does, in a binary encoding. Writers may also "shred" it, which moves its
// commonest parts into ordinary leaves. The library's decoder rounds decimals and loses some shredded fields.
import type { SchemaTree } from 'hyparquet';
import { isRecord, MAX_DEPTH } from '../../values/json.js';
import { VALUE_BYTES, type Limits } from './leaf-reader.js';
import { fromFloat32, NOT_TEXT, parsers, toDecimal, toPlain, toTimeOfDay, UNITS_PER_SECOND } from './values.js';

/** A value, or a part of one. It is encoded in `value` or shredded into `typed_value`, and an object may be in both. */
interface Stored {
  value?: Uint8Array | null;
  typed_value?: unknown;
}

const DAMAGED = 'a VARIANT is damaged';
const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

export function hasVariant({ element, children }: SchemaTree): boolean {
  return element.logical_type?.type === 'VARIANT' || children.some(hasVariant);
}

/** A copy of a schema in which each VARIANT is a plain struct, so that the library assembles it and does not decode it. */
export function variantsAsStructs(tree: SchemaTree): SchemaTree {
  const isVariant = tree.element.logical_type?.type === 'VARIANT';
  const element = isVariant ? { ...tree.element, logical_type: undefined } : tree.element;
  return { ...tree, element, children: tree.children.map(variantsAsStructs) };
}

/** Decodes every VARIANT in a cell. They are known by their `metadata`, since no other leaf is still bytes by now. */
export function decodeVariants(cell: unknown, limits: Limits): unknown {
  if (Array.isArray(cell)) return cell.map((item) => decodeVariants(item, limits));
  if (!isRecord(cell) || cell instanceof Date) return cell;
  if (cell.metadata instanceof Uint8Array) return new Variant(cell.metadata, limits).read(cell) ?? null;
  return Object.fromEntries(Object.entries(cell).map(([key, child]) => [key, decodeVariants(child, limits)]));
}

class Variant {
  private readonly metadata: Buffer;

  /** `metadata` lists the keys of all the objects in the value. */
  constructor(
    metadata: Uint8Array,
    private readonly limits: Limits,
  ) {
    this.metadata = asBuffer(metadata);
    if ((this.metadata.readUInt8() & 0x0f) !== 1) throw new Error('a VARIANT has an unknown version');
  }

  /** Returns undefined for a field that this row's object does not have. */
  read({ value, typed_value: shredded }: Stored): unknown {
    const encoded = value ? this.decode(asBuffer(value), 1) : undefined;
    if (shredded === null || shredded === undefined) return encoded;
    if (Array.isArray(shredded)) return shredded.map((item: Stored) => this.read(item) ?? null);
    if (!isRecord(shredded) || shredded instanceof Date || shredded instanceof Uint8Array) return toPlain(shredded);
    const fields = Object.entries(shredded).map(([key, field]) => [key, this.read(field ?? {})] as const);
    return { ...(encoded as object), ...Object.fromEntries(fields.filter(([, field]) => field !== undefined)) };
  }

  /** The first byte's two low bits give the kind of value, and its other six bits say more about it. */
  private decode(bytes: Buffer, depth: number): unknown {
    if (depth > MAX_DEPTH + 1) throw new Error(`a VARIANT nests too deeply, over ${MAX_DEPTH} levels`);
    this.limits.spend(VALUE_BYTES);
    const [kind, about, body] = [bytes.readUInt8() & 0b11, bytes.readUInt8() >> 2, bytes.subarray(1)];
    if (kind === 0) return this.decodePrimitive(about, body);
    if (kind === 1) return this.text(slice(body, 0, about));

    // An object or an array has a count, then for an object the numbers of its keys, then offsets, and then the values.
    const isObject = kind === 2;
    const countSize = about & (isObject ? 0b10000 : 0b100) ? 4 : 1;
    const [keySize, offsetSize] = [isObject ? ((about >> 2) & 0b11) + 1 : 0, (about & 0b11) + 1];
    const length = body.readUIntLE(0, countSize);
    const offsets = slice(body, countSize + length * keySize, (length + 1) * offsetSize);
    const values = body.subarray(countSize + length * keySize + offsets.length);
    const items = Array.from({ length }, (_, index) =>
      this.decode(values.subarray(offsets.readUIntLE(index * offsetSize, offsetSize)), depth + 1),
    );
    if (!isObject) return items;
    return Object.fromEntries(
      items.map((item, index) => [this.key(body.readUIntLE(countSize + index * keySize, keySize)), item]),
    );
  }

  /** The numbers of the types are those in Parquet's "Variant Binary Encoding". */
  private decodePrimitive(type: number, body: Buffer): unknown {
    const decimal = (size: number) => toDecimal(Buffer.from(slice(body, 1, size)).reverse(), body.readUInt8());
    switch (type) {
      case 0:
        return null;
      case 1:
      case 2:
        return type === 1;
      case 3:
        return body.readInt8();
      case 4:
        return body.readInt16LE();
      case 5:
        return body.readInt32LE();
      case 6:
        return toPlain(body.readBigInt64LE());
      case 7:
        return body.readDoubleLE();
      case 8:
        return decimal(4);
      case 9:
        return decimal(8);
      case 10:
        return decimal(16);
      case 11:
        return parsers.dateFromDays(body.readInt32LE());
      case 12:
      case 13:
        return parsers.timestampFromMicroseconds(body.readBigInt64LE());
      case 14:
        return fromFloat32(body.readFloatLE());
      case 15:
        throw new Error(NOT_TEXT);
      case 16:
        return this.text(slice(body, 4, body.readUInt32LE()));
      case 17:
        return toTimeOfDay(body.readBigInt64LE(), UNITS_PER_SECOND.MICROS);
      case 18:
      case 19:
        return parsers.timestampFromNanoseconds(body.readBigInt64LE());
      case 20:
        return parsers.uuidFromBytes(slice(body, 0, 16));
      default:
        throw new Error('a VARIANT holds a value of an unknown type');
    }
  }

  /** After its first byte, the metadata has the number of keys, their offsets and their text. */
  private key(index: number): string {
    const size = (this.metadata.readUInt8() >> 6) + 1;
    const numberAt = (place: number) => this.metadata.readUIntLE(1 + place * size, size);
    const [count, start, end] = [numberAt(0), numberAt(index + 1), numberAt(index + 2)];
    if (index >= count) throw new Error(DAMAGED);
    return this.text(slice(this.metadata, 1 + (count + 2) * size + start, end - start));
  }

  private text(bytes: Buffer): string {
    this.limits.spend(bytes.length);
    return utf8.decode(bytes);
  }
}

const asBuffer = (bytes: Uint8Array) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

function slice(bytes: Buffer, start: number, length: number): Buffer {
  if (length < 0 || start + length > bytes.length) throw new Error(DAMAGED);
  return bytes.subarray(start, start + length);
}
