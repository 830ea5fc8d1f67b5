import type { ArchiveRecord } from '../../store/archive/format.js';

/** The limit is for each source, so the names that a stranger makes up never crowd out SMP's or a server's. */
const MAX_TYPES = 500;
const MAX_TYPE_LENGTH = 300;

/** Bounds whatever counts events by type, since a sender can give every event a type of its own. */
export class TypeNames {
  private readonly bySource = new Map<string, Set<string>>();

  /** The name to count an event under: its type, or beyond the limit one name for all the rest of its source. */
  of({ source, type }: Pick<ArchiveRecord, 'source' | 'type'>): string {
    const known = this.bySource.get(source) ?? new Set();
    this.bySource.set(source, known);
    if (known.size < MAX_TYPES && type.length <= MAX_TYPE_LENGTH) known.add(type);
    return known.has(type) ? type : `(other ${source} types)`;
  }
}
