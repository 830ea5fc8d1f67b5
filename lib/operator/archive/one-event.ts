import { isSender, withSenders } from '../../sources/source.js';
import { actionsOf, type RecordedAction } from '../../store/archive/actions.js';
import type { ArchiveRecord } from '../../store/archive/format.js';
import { UserError } from '../../values/faults.js';
import type { Connection } from '../connection.js';
import { traceEvent, type Trace } from '../trace.js';
import { toListed, withLatestState, type CurrentRecord, type ListedEvent } from './events.js';
import { findRuns } from './runs.js';
import { scopeOf } from './scan.js';

/** One pass of an event through the rules: its first, a retry from the DLQ, or a replay from the archive. */
export interface Run {
  archivedAt: string;
  replay: boolean;
  state: ArchiveRecord['state'];
  reason: string | null;
  detail: string | null;
  /** Absent if the run was archived by a release that did not record actions. */
  actions?: RecordedAction[];
}

export interface ShownEvent extends Partial<Omit<ListedEvent, 'eventId' | 'type' | 'state' | 'payload'>> {
  eventId: string;
  type: string;
  state: ListedEvent['state'];
  payload: unknown;
  trace: Trace;
  /** The latest run, whose actions are in `actions`. */
  latestRun?: Omit<Run, 'actions'>;
  actions?: RecordedAction[];
  /** The earlier runs, oldest first. */
  runs: Run[];
}

/**
 * Finds one event with its trace, and its archive record. An event that is still retrying, or that concerns an erased
 * person, has a trace but no record.
 */
export async function lookUp(
  relay: Connection,
  eventId: string,
  patienceMs?: number,
  only?: string,
): Promise<[ShownEvent, CurrentRecord?]> {
  let trace = await traceEvent(relay, eventId, patienceMs, only);
  const found = await findRuns(relay, [eventId], scopeOf(relay, { source: only === undefined ? undefined : [only] }));
  const archivedBy = withSenders(found.map(({ source }) => source).filter(isSender)).find((name) =>
    found.some(({ source }) => source === name),
  );
  // Only the archive knows the name of a sender that has left the config.
  if (trace.state === 'unknown' && archivedBy && isSender(archivedBy))
    trace = await traceEvent(relay, eventId, 0, archivedBy);
  const source = trace.state === 'unknown' ? archivedBy : trace.source;
  const records = found.filter((record) => record.source === source);
  const [record] = await withLatestState(relay, records.slice(-1));
  if (record) return [{ ...toListed(record), trace, ...describeRuns(records) }, record];
  if (trace.state === 'unknown')
    throw new UserError(
      `Neither the archive nor the ledger has ${eventId}; "smp-relay trace" says what that may mean.`,
    );
  const { type, state, reason = null, detail = null, receivedAt } = trace;
  return [{ eventId, source, type, receivedAt, state, reason, detail, payload: null, trace, runs: [] }];
}

function describeRuns(records: readonly ArchiveRecord[]): Pick<ShownEvent, 'latestRun' | 'actions' | 'runs'> {
  // A crash of the consumer or of compaction can leave two records of one run. The later record counts.
  const distinct = new Map(records.map((record) => [record.runId ?? record.archivedAt, record]));
  const runs = Array.from(distinct.values(), (record): Run => {
    const { archivedAt, replay = false, state, reason = null, detail = null } = record;
    return { archivedAt, replay, state, reason, detail, actions: actionsOf(record) };
  }).sort((one, other) => one.archivedAt.localeCompare(other.archivedAt));
  const { actions, ...latestRun } = runs.pop() as Run;
  return { latestRun, actions, runs };
}
