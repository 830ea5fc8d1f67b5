import { toErasable } from '../../values/identifiers.js';
import { isRecord } from '../../values/json.js';
import { shorten } from '../../values/text.js';
import { SeenEvents } from '../archive/seen.js';

/** A key under which some events that were kept hold an erased id. Only the user can say if it names a person. */
export interface OtherKey {
  key: string;
  events: number;
}

/** These bound the receipt, since a sender chooses the keys. Further keys are counted together. */
const MAX_KEYS = 50;
const MAX_KEY_LENGTH = 150;
const FURTHER_KEYS = '(further keys)';

/** Counts the events that hold one of some ids as a whole value, by the key that it is under. */
export class OtherKeys {
  private readonly counts = new Map<string, number>();
  private readonly seen = new SeenEvents();

  constructor(private readonly ids: ReadonlySet<string>) {}

  search({ source, eventId }: { source: string; eventId: string }, json: unknown): void {
    if (this.ids.size === 0) return;
    // A list rather than recursion, because dead letters can nest to any depth.
    const pending: [key: string, value: unknown][] = [['', json]];
    for (const [key, value] of pending) {
      if (Array.isArray(value)) for (const item of value) pending.push([key, item]);
      else if (isRecord(value)) for (const entry of Object.entries(value)) pending.push(entry);
      else if (this.ids.has(toErasable('id', value)?.value ?? '')) {
        const short = shorten(key, MAX_KEY_LENGTH);
        const name = this.counts.has(short) || this.counts.size < MAX_KEYS ? short : FURTHER_KEYS;
        if (this.seen.add({ source, eventId: JSON.stringify([eventId, name]) }))
          this.counts.set(name, (this.counts.get(name) ?? 0) + 1);
      }
    }
  }

  list(): OtherKey[] {
    return Array.from(this.counts, ([key, events]) => ({ key, events })).sort(
      (one, other) => other.events - one.events || one.key.localeCompare(other.key),
    );
  }
}
