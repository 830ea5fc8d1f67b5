import { rulesFor, whyNoActions } from '../../delivery/2-plan/plan.js';
import type { Rule } from '../../rules/rule.js';
import type { Source } from '../../sources/source.js';
import type { ArchiveRecord } from '../../store/archive/format.js';
import type { State } from '../../store/ledger/entries.js';
import { shorten } from '../../values/text.js';
import type { Connection } from '../connection.js';
import { noOutcomes } from '../live/tally.js';
import { withLatestState, type CurrentRecord } from './events.js';
import { inState, visitEvents, type ArchiveFilters } from './scan.js';
import { TypeNames } from './type-names.js';

export interface TypeSummary {
  type: string;
  source: Source;
  count: number;
  lastSeenAt: string;
  hasRule: boolean;
  /** By the ledger's latest state. */
  outcomes: Record<State, number>;
  reasons: Record<string, number>;
  /** The errors that this type's events caused in rules or their schemas, with a count of each. */
  faults: Record<string, number>;
}

const MAX_FAULTS = 10;
const MAX_FAULT_LENGTH = 500;

export function noteFault(
  faults: TypeSummary['faults'],
  { state, detail }: Pick<CurrentRecord, 'state' | 'detail'>,
): void {
  if (!detail || (state !== 'dead' && state !== 'ignored')) return;
  const text = shorten(detail, MAX_FAULT_LENGTH);
  const fault = text in faults || Object.keys(faults).length < MAX_FAULTS ? text : '(other faults)';
  faults[fault] = (faults[fault] ?? 0) + 1;
}

/**
 * Summarizes each type of event in the archive, commonest first. Without `rules`, a type counts as having a rule unless
 * its latest event was ignored for lack of one.
 */
export async function summarizeTypes(
  relay: Connection,
  filters: ArchiveFilters,
  rules?: readonly Rule[],
): Promise<TypeSummary[]> {
  const types = new Map<string, TypeSummary>();
  const names = new TypeNames();
  const waiting: Pick<ArchiveRecord, 'source' | 'eventId' | 'type' | 'receivedAt' | 'state' | 'reason' | 'detail'>[] =
    [];
  async function countWaiting(): Promise<void> {
    for (const { type, source, receivedAt, state, reason, detail } of await withLatestState(relay, waiting.splice(0))) {
      if (!inState(filters, { state })) continue;
      const name = names.of({ source, type });
      const summary: TypeSummary = types.get(name) ?? {
        type: name,
        source,
        count: 0,
        lastSeenAt: '',
        hasRule: false,
        outcomes: noOutcomes(),
        reasons: {},
        faults: {},
      };
      types.set(name, summary);
      summary.count++;
      summary.outcomes[state]++;
      if (reason) summary.reasons[reason] = (summary.reasons[reason] ?? 0) + 1;
      noteFault(summary.faults, { state, detail });
      if (receivedAt <= summary.lastSeenAt) continue;
      summary.lastSeenAt = receivedAt;
      summary.hasRule = rules ? rulesFor(source, type, rules).length > 0 : reason !== whyNoActions(type, 0);
    }
  }
  // Collect records first, so that the ledger is asked in a few large calls. Payloads would fill the memory.
  await visitEvents(relay, filters, async (records) => {
    for (const { source, eventId, type, receivedAt, state, reason, detail } of records)
      waiting.push({ source, eventId, type, receivedAt, state, reason, detail });
    if (waiting.length >= 5000) await countWaiting();
  });
  await countWaiting();
  return [...types.values()].sort((one, other) => other.count - one.count || one.type.localeCompare(other.type));
}
