import { rulesFor } from '../../delivery/2-plan/plan.js';
import type { Rule } from '../../rules/rule.js';
import type { Source } from '../../sources/source.js';
import { personKeysIn } from '../../stack/outputs.js';
import type { ArchiveRecord } from '../../store/archive/format.js';
import { withLatestState, type CurrentRecord } from '../archive/events.js';
import { holdsEvent, visitEvents } from '../archive/scan.js';
import { SeenEvents } from '../archive/seen.js';
import { TypeNames } from '../archive/type-names.js';
import { noteFault, type TypeSummary } from '../archive/types.js';
import type { Connection } from '../connection.js';
import { RuleDraft, type Scaffold } from '../scaffold/scaffold.js';
import { countEvent, Tally, type Counts, type ReasonCounts } from './tally.js';

/** Anyone can make up a browser's types, and a draft for each stays in memory. So those drafts are smaller. */
const MAX_BROWSER_FIELDS = 200;
/** The characters of scaffolds that a list of types carries for each source, commonest type first. */
const MAX_SCAFFOLD_TEXT = 2_000_000;
/** How many of the latest undelivered events are checked again in the ledger, in case a replay has delivered them. */
const MAX_WATCHED = 1000;
const RECHECK_MS = 5000;

export interface TypeOverview extends Omit<TypeSummary, 'reasons' | 'hasRule'> {
  /** Null if there is no usable config here. */
  hasRule: boolean | null;
  ignoredAs: ReasonCounts;
  scaffold?: Scaffold;
  /** What there was no room for: the names of the types that this row counts together, or this type's scaffold. */
  leftOut?: 'names' | 'scaffold';
}

type Watched = Pick<CurrentRecord, 'source' | 'eventId' | 'state' | 'reason'> & { cell: Counts };

/** Counts and payload shapes for the whole archive. It reads the archive once, and then `add` is given new records. */
export class Overview {
  readonly tally = new Tally();
  /** How much of the archive has been read, from 0 to 1. */
  progress = 0;
  private readonly types = new Map<
    string,
    Pick<TypeSummary, 'source' | 'lastSeenAt' | 'faults'> & { draft?: RuleDraft }
  >();
  private readonly names = new TypeNames();
  private readonly seen = new SeenEvents();
  private watched: Watched[] = [];
  private checkedAt = 0;

  constructor(private readonly relay: Connection) {}

  async readArchive(): Promise<void> {
    const progress: Connection['progress'] = (_label, _total, step) =>
      step((part) => (this.progress = Math.min(0.99, this.progress + part)));
    await visitEvents({ ...this.relay, progress }, {}, (records) => this.add(records, 'older'));
    this.progress = 1;
  }

  async add(records: readonly ArchiveRecord[], age: 'older' | 'newer'): Promise<void> {
    const fresh = (await withLatestState(this.relay, records)).filter((record) => this.seen.add(record));
    const undelivered: Watched[] = [];
    for (const record of fresh) {
      const { source, eventId, state, receivedAt, reason } = record;
      const type = this.names.of(record);
      const cell = this.tally.add({ ...record, type });
      if (state !== 'delivered') undelivered.push({ source, eventId, state, reason, cell });
      const known = this.types.get(type) ?? {
        source,
        lastSeenAt: '',
        faults: {},
        draft: type === record.type ? this.newDraft(source) : undefined,
      };
      this.types.set(type, known);
      noteFault(known.faults, record);
      if (receivedAt > known.lastSeenAt) known.lastSeenAt = receivedAt;
      if (holdsEvent(record)) known.draft?.addRecord(record);
    }
    this.watched = (age === 'newer' ? undelivered.concat(this.watched) : this.watched.concat(undelivered)).slice(
      0,
      MAX_WATCHED,
    );
  }

  /** Moves the watched events to their latest state in the ledger, which a replay may have changed. */
  async recheck(): Promise<void> {
    if (Date.now() - this.checkedAt < RECHECK_MS) return;
    this.checkedAt = Date.now();
    const watched = [...this.watched];
    for (const [index, { state, reason }] of (await withLatestState(this.relay, watched)).entries()) {
      const event = watched[index] as Watched;
      countEvent(event.cell, event, -1);
      Object.assign(event, { state, reason });
      countEvent(event.cell, event);
    }
  }

  /** Whether the tally has all the events of these types under their own names. */
  hasCounted(patterns: readonly string[] = []): boolean {
    const allNamed = [...this.types.values()].every(({ draft }) => draft);
    return allNamed || patterns.every((pattern) => this.types.has(pattern));
  }

  listTypes(rules?: readonly Rule[]): TypeOverview[] {
    const counted = Array.from(this.types, ([type, known]) => {
      const { ignoredAs, ...outcomes } = this.tally.totalOf(type);
      return {
        ...known,
        type,
        outcomes,
        ignoredAs,
        count: Object.values(outcomes).reduce((sum, amount) => sum + amount),
      };
    }).sort((one, other) => other.count - one.count || one.type.localeCompare(other.type));

    const textBySource = new Map<Source, number>();
    return counted.map(({ draft, ...row }) => {
      if (!draft) return { ...row, hasRule: null, leftOut: 'names' };
      const hasRule = rules ? rulesFor(row.source, row.type, rules).length > 0 : null;
      const text = textBySource.get(row.source) ?? 0;
      if (text > MAX_SCAFFOLD_TEXT) return { ...row, hasRule, leftOut: 'scaffold' };
      const scaffold = draft.toScaffold(row.type);
      textBySource.set(row.source, text + JSON.stringify(scaffold).length);
      return { ...row, hasRule, scaffold: scaffold.events > 0 ? scaffold : undefined };
    });
  }

  private newDraft(source: Source): RuleDraft {
    return new RuleDraft(personKeysIn(this.relay.outputs), source === 'browser' ? MAX_BROWSER_FIELDS : undefined);
  }
}
