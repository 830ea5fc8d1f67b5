import type { LastWriteTimes } from '../../store/ledger/last-writes.js';
import { latest, type EventTime } from '../../values/event-time.js';

/** One batch's working copy of its entities' last-write times. `save` writes back only those that have changed. */
export class LastWriteCache {
  /** What the ledger holds. An entity's times are replaced and never edited, so the same object means no change. */
  private readonly stored: Map<string, LastWriteTimes>;

  /** `times` has an entry for every entity of the batch. Without `write`, nothing is stored. */
  constructor(
    private times = new Map<string, LastWriteTimes>(),
    private readonly write?: (changed: ReadonlyMap<string, LastWriteTimes>) => Promise<void>,
  ) {
    this.stored = new Map(times);
  }

  of({ key }: { key: string }): Readonly<LastWriteTimes> {
    return this.times.get(key) ?? {};
  }

  set(entity: { key: string }, changes: LastWriteTimes): void {
    this.times.set(entity.key, { ...this.of(entity), ...changes });
  }

  /** Moves one of an entity's times forward, and never back. */
  advance(entity: { key: string }, name: string, time: EventTime): void {
    const before = this.of(entity)[name];
    if (latest(before, time) !== before) this.set(entity, { [name]: time });
  }

  /** Gives a function that rolls the cache back to how it is now. */
  checkpoint(): () => void {
    const kept = new Map(this.times);
    return () => (this.times = kept);
  }

  async save(): Promise<void> {
    const changed = new Map([...this.times].filter(([key, times]) => times !== this.stored.get(key)));
    // A write that fails may have been stored all the same. So until it succeeds, these entities count as changed.
    for (const key of changed.keys()) this.stored.delete(key);
    if (changed.size > 0) await this.write?.(changed);
    for (const [key, times] of changed) this.stored.set(key, times);
  }
}
