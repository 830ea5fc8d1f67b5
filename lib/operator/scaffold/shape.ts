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
/** Matches a key that looks like data and not like a field name: an address, an id, a date or a phone number. */
const DATA_AS_KEY = /@|%40|(\d.*){4}|^[^\p{L}]*\d[^\p{L}]*$|[_:-]\d\d+$|.{65}/su;

/** All that has been seen at one place in some JSON values. It keeps no value. */
export class Shape {
  count = 0;
  readonly kinds = new Set<'undefined' | 'null' | 'boolean' | 'number' | 'string'>();
  /** The formats that every string seen so far has matched. */
  formats = FORMATS;
  items?: Shape;
  objects = 0;
  fields = new Map<string, Shape>();
  /** The shape of the values, which replaces `fields` once the objects have turned out to be maps. */
  values?: Shape;

  /** `ids` are the people's ids in the same payload, which must not be printed as keys either. */
  add(value: unknown, ids: ReadonlySet<string>): void {
    this.count++;
    if (Array.isArray(value)) {
      this.items ??= new Shape();
      for (const item of value) this.items.add(item, ids);
    } else if (isRecord(value)) {
      this.objects++;
      for (const [key, child] of Object.entries(value)) this.fieldFor(key, ids.has(key)).add(child, ids);
    } else {
      this.kinds.add(value === null ? 'null' : (typeof value as 'string'));
      if (typeof value === 'string' && this.formats.length > 0)
        this.formats = this.formats.filter(([, schema]) => schema.safeParse(value).success);
    }
  }

  private fieldFor(key: string, isId = false): Shape {
    const known = isId ? undefined : this.fields.get(key);
    if (known) return known;
    if (isId || DATA_AS_KEY.test(key) || this.fields.size >= MAX_KEYS) this.becomeMap();
    const field = this.values ?? new Shape();
    if (!this.values) this.fields.set(key, field);
    return field;
  }

  private becomeMap(): Shape {
    const values = (this.values ??= new Shape());
    for (const field of this.fields.values()) values.absorb(field);
    this.fields.clear();
    return values;
  }

  private absorb(other: Shape): void {
    this.count += other.count;
    this.objects += other.objects;
    for (const kind of other.kinds) this.kinds.add(kind);
    this.formats = this.formats.filter((format) => other.formats.includes(format));
    if (other.items) (this.items ??= new Shape()).absorb(other.items);
    if (other.values) this.becomeMap().absorb(other.values);
    for (const [key, field] of other.fields) this.fieldFor(key).absorb(field);
  }
}
