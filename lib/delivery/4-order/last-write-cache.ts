import type { EntityState, LastWriteTimes } from '../../store/ledger/last-writes.js';
import { isNewer, isSameEvent, latest, type EventTime } from '../../values/event-time.js';

type Keyed = { key: string };

const UNKNOWN: EntityState = { times: {}, inFlight: [], waiting: [] };

/** One batch's working copy of what the ledger holds for its entities. `save` writes back only what has changed. */
export class LastWriteCache {
  /** What the ledger holds. An entity's state is replaced and never edited, so the same object means no change. */
  private readonly stored: Map<string, EntityState>;

  /** `states` has an entry for every entity of the batch. Without `write`, nothing is stored. */
  constructor(
    private states = new Map<string, EntityState>(),
    private readonly write?: (changed: ReadonlyMap<string, EntityState>) => Promise<void>,
  ) {
    this.stored = new Map(states);
  }

  stateOf({ key }: Keyed): Readonly<EntityState> {
    return this.states.get(key) ?? UNKNOWN;
  }

  update(entity: Keyed, changes: Partial<EntityState>): void {
    this.states.set(entity.key, { ...this.stateOf(entity), ...changes });
  }

  of(entity: Keyed): Readonly<LastWriteTimes> {
    return this.stateOf(entity).times;
  }

  set(entity: Keyed, changes: LastWriteTimes): void {
    this.update(entity, { times: { ...this.of(entity), ...changes } });
  }

  /** Moves one of an entity's times forward, and never back. */
  advance(entity: Keyed, name: string, time: EventTime): void {
    const before = this.of(entity)[name];
    if (latest(before, time) !== before) this.set(entity, { [name]: time });
  }

  /** Whether the relay has sent something that creates the entity, since it was last deleted. */
  exists(entity: Keyed): boolean {
    const { written, activity, cutoff = '' } = this.of(entity);
    if (written) return true;
    // Activity keeps its time even if it got no clear answer. While its event is still waiting, it may not have landed.
    return isNewer(activity, cutoff) && !this.stateOf(entity).waiting.some(({ time }) => isSameEvent(activity, time));
  }

  /** Gives a function that rolls the cache back to how it is now. */
  checkpoint(): () => void {
    const kept = new Map(this.states);
    return () => (this.states = kept);
  }

  async save(): Promise<void> {
    const changed = new Map([...this.states].filter(([key, state]) => state !== this.stored.get(key)));
    // A write that fails may have been stored all the same. So until it succeeds, these entities count as changed.
    for (const key of changed.keys()) this.stored.delete(key);
    if (changed.size > 0) await this.write?.(changed);
    for (const [key, state] of changed) this.stored.set(key, state);
  }
}
