import type { LastWriteTimes } from '../../store/ledger/last-writes.js';
import { latest, type EventTime } from '../../values/event-time.js';

/** One batch's working copy of the marks, which writes back only what has changed. */
export class MarkBook {
  /** A subject's marks are replaced and never edited, so those that are the same object here are unchanged. */
  private readonly stored: Map<string, LastWriteTimes>;

  /** `marks` has an entry for every subject of the batch. Without `write`, nothing is stored. */
  constructor(
    private marks = new Map<string, LastWriteTimes>(),
    private readonly write?: (changed: ReadonlyMap<string, LastWriteTimes>) => Promise<void>,
  ) {
    this.stored = new Map(marks);
  }

  of({ key }: { key: string }): Readonly<LastWriteTimes> {
    return this.marks.get(key) ?? {};
  }

  set(subject: { key: string }, changes: LastWriteTimes): void {
    this.marks.set(subject.key, { ...this.of(subject), ...changes });
  }

  /** Moves a mark forward, and never back. */
  raise(subject: { key: string }, name: string, stamp: EventTime): void {
    const mark = this.of(subject)[name];
    if (latest(mark, stamp) !== mark) this.set(subject, { [name]: stamp });
  }

  /** Gives the function that returns the book to how it is now. */
  checkpoint(): () => void {
    const kept = new Map(this.marks);
    return () => (this.marks = kept);
  }

  async save(): Promise<void> {
    const changed = new Map([...this.marks].filter(([key, marks]) => marks !== this.stored.get(key)));
    // A write that fails may have landed all the same, so until it succeeds nothing is known of what is stored.
    for (const key of changed.keys()) this.stored.delete(key);
    if (changed.size > 0) await this.write?.(changed);
    for (const [key, marks] of changed) this.stored.set(key, marks);
  }
}
