import { rulesFor } from '../../delivery/2-plan/plan.js';
import type { Rule } from '../../rules/rule.js';
import { personKeysIn } from '../../stack/outputs.js';
import type { ArchiveRecord } from '../../store/archive/format.js';
import { withLatestState, type CurrentRecord } from '../archive/events.js';
import { visitEvents } from '../archive/scan.js';
import { SeenEvents } from '../archive/seen.js';
import { noteFault, type TypeSummary } from '../archive/types.js';
import type { Connection } from '../connection.js';
import { dataOf, RuleDraft, type Scaffold } from '../scaffold/scaffold.js';
import { Tally, type Outcomes } from './tally.js';

/** Bounds the memory used, however many event types a sender makes up. */
const MAX_DRAFTS = 500;
/** How many of the latest undelivered events are checked again in the ledger, in case a replay has delivered them. */
const MAX_WATCHED = 1000;
const RECHECK_MS = 5000;

export interface TypeOverview extends Omit<TypeSummary, 'reasons' | 'hasRule'> {
  /** Null if there is no usable config here. */
  hasRule: boolean | null;
  scaffold?: Scaffold;
}

type Watched = Pick<CurrentRecord, 'source' | 'eventId' | 'state'> & { cell: Outcomes };

/** Counts and payload shapes for the whole archive. It reads the archive once, and then `add` is given new records. */
export class Overview {
  readonly tally = new Tally();
  /** How much of the archive has been read, from 0 to 1. */
  progress = 0;
  private readonly types = new Map<
    string,
    Pick<TypeSummary, 'source' | 'lastSeenAt' | 'faults'> & { draft?: RuleDraft }
  >();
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
      const { type, source, eventId, state, receivedAt, payload, reason } = record;
      const cell = this.tally.add(record);
      if (state !== 'delivered') undelivered.push({ source, eventId, state, cell });
      const known = this.types.get(type) ?? {
        source,
        lastSeenAt: '',
        faults: {},
        draft: this.types.size < MAX_DRAFTS ? this.newDraft() : undefined,
      };
      this.types.set(type, known);
      noteFault(known.faults, record);
      if (receivedAt > known.lastSeenAt) known.lastSeenAt = receivedAt;
      if (payload !== null && reason !== 'not-an-event') known.draft?.add(dataOf(record));
    }
    this.watched = (age === 'newer' ? undelivered.concat(this.watched) : this.watched.concat(undelivered)).slice(
      0,
      MAX_WATCHED,
    );
  }

  /** A replay is not archived, so only the ledger shows it. */
  async recheck(): Promise<void> {
    if (Date.now() - this.checkedAt < RECHECK_MS) return;
    this.checkedAt = Date.now();
    const watched = [...this.watched];
    for (const [index, { state }] of (await withLatestState(this.relay, watched)).entries()) {
      const event = watched[index] as Watched;
      event.cell[event.state]--;
      event.cell[(event.state = state)]++;
    }
  }

  listTypes(rules?: readonly Rule[]): TypeOverview[] {
    return Array.from(this.types, ([type, { source, lastSeenAt, faults, draft }]) => {
      const outcomes = this.tally.totalOf(type);
      const count = Object.values(outcomes).reduce((sum, amount) => sum + amount);
      const drawn = draft?.toScaffold(type);
      return {
        type,
        source,
        count,
        lastSeenAt,
        outcomes,
        faults,
        hasRule: rules ? rulesFor(source, type, rules).length > 0 : null,
        scaffold: drawn?.events ? drawn : undefined,
      };
    }).sort((one, other) => other.count - one.count || one.type.localeCompare(other.type));
  }

  private newDraft(): RuleDraft {
    return new RuleDraft(personKeysIn(this.relay.outputs));
  }
}
