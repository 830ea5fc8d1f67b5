import * as z from 'zod';
import { isRecord } from '../../values/json.js';

/**
 * The string formats to detect. Each uses zod's own check, so a schema cannot refuse a value that it was drawn from.
 */
const FORMATS: [code: string, schema: z.ZodType][] = [
  ['z.iso.datetime({ offset: true })', z.iso.datetime({ offset: true })],
  ['z.iso.date()', z.iso.date()],
  ['z.email()', z.email()],
  ['z.uuid()', z.uuid()],
  ['z.httpUrl()', z.httpUrl()],
];

/** An object with more keys than this is a map, whose keys are data. */
const MAX_KEYS = 200;
/** A longer key is data too. */
const MAX_KEY_LENGTH = 64;
/** What nests deeper is left as `z.unknown()`. */
const MAX_LEVELS = 12;
/** Longer text is taken to have no format, since checking one can be slow. */
const MAX_FORMATTED_LENGTH = 2048;

/** Whether a key looks like data and not like a field name: an address, an id, a date or a phone number. */
function isData(key: string): boolean {
  if (key.length > MAX_KEY_LENGTH || /.@|%40|[_:-]\d\d+$/.test(key)) return true;
  const digits = key.replace(/\D/g, '').length;
  return digits >= 4 || (digits > 0 && !/\p{L}/u.test(key));
}

/** Bounds the size of a shape and all its descendants together, whatever a sender puts in its payloads. */
export interface Room {
  /** How many more descendants may be made. */
  shapes: number;
  /** Whether anything has been left out. */
  cut: boolean;
}

/** All that has been seen at one place in some JSON values. It keeps no value. */
export class Shape {
  count = 0;
  readonly kinds = new Set<'undefined' | 'null' | 'boolean' | 'number' | 'string'>();
  /** The formats that every string seen so far has matched. */
  formats = FORMATS;
  items?: Shape;
  objects = 0;
  fields = new Map<string, Shape>();
  /** The shape of the values under the keys that are data. */
  values?: Shape;
  /** True once every key is taken for data, so that `values` has replaced `fields`. */
  private isMap = false;
  /** True if some value here was not looked into, so that the schema must accept anything. */
  unexplored = false;

  /** `ids` are the people's ids in the same payload, which must not be printed as keys either. */
  add(value: unknown, ids: ReadonlySet<string>, room: Room, level = 0): void {
    this.count++;
    if (level >= MAX_LEVELS && typeof value === 'object' && value !== null) this.unexplored = room.cut = true;
    if (this.unexplored) return;
    if (Array.isArray(value)) {
      this.items ??= childIn(room);
      for (const item of value) this.items.add(item, ids, room, level + 1);
    } else if (isRecord(value)) {
      this.objects++;
      for (const [key, child] of Object.entries(value))
        this.fieldFor(key, ids.has(key), room)?.add(child, ids, room, level + 1);
    } else {
      this.kinds.add(value === null ? 'null' : (typeof value as 'string'));
      if (typeof value === 'string' && this.formats.length > 0)
        this.formats = this.formats.filter(
          ([, schema]) => value.length <= MAX_FORMATTED_LENGTH && schema.safeParse(value).success,
        );
    }
  }

  /**
   * Call this after the last `add`. Where some keys are data and no other key was in every object, the other keys are
   * taken for data too, such as ids that happen to have no digits.
   */
  foldMaps(room: Room): void {
    if (this.values && ![...this.fields.values()].some(({ count }) => count === this.objects)) this.becomeMap(room);
    for (const child of [this.items, this.values, ...this.fields.values()]) child?.foldMaps(room);
  }

  /** Returns undefined for a new field that there is no room for. An object's schema lets unlisted keys pass. */
  private fieldFor(key: string, isId: boolean, room: Room): Shape | undefined {
    const known = isId ? undefined : this.fields.get(key);
    if (known) return known;
    if (this.isMap || isData(key)) return (this.values ??= childIn(room));
    // Beside an id that looks like a name, the other keys may well be other people's ids.
    if (isId || this.fields.size >= MAX_KEYS) return this.becomeMap(room);
    const field = childIn(room);
    return field.unexplored ? undefined : this.fields.set(key, field).get(key);
  }

  private becomeMap(room: Room): Shape {
    const values = (this.values ??= childIn(room));
    this.isMap = true;
    // A field that there was no room for may hold anything.
    values.unexplored ||= room.shapes < 0;
    for (const field of this.fields.values()) values.absorb(field);
    this.fields.clear();
    return values;
  }

  private absorb(other: Shape): void {
    // Merging two shapes never makes more of them than there were.
    const room = { shapes: Infinity, cut: false };
    this.count += other.count;
    this.unexplored ||= other.unexplored;
    if (this.unexplored) return;
    this.objects += other.objects;
    for (const kind of other.kinds) this.kinds.add(kind);
    this.formats = this.formats.filter((format) => other.formats.includes(format));
    if (other.items) (this.items ??= new Shape()).absorb(other.items);
    if (other.isMap) this.becomeMap(room);
    if (other.values) (this.values ??= new Shape()).absorb(other.values);
    for (const [key, field] of other.fields) this.fieldFor(key, false, room)?.absorb(field);
  }
}

/** A new shape, which is left unexplored if there is no room for it. */
function childIn(room: Room): Shape {
  const child = new Shape();
  if (room.shapes-- <= 0) child.unexplored = room.cut = true;
  return child;
}
