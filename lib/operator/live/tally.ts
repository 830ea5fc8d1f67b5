import { matchesType } from '../../rules/rule.js';
import type { State } from '../../store/ledger/entries.js';
import { DAY_MS } from '../../values/dates.js';
import type { CurrentRecord } from '../archive/events.js';
import type { ArchiveFilters } from '../archive/scan.js';

const MINUTE_MS = 60_000;
/** Recent events are counted by the minute, and older ones by the hour. */
const RECENT_MS = 2 * DAY_MS;
const BAR_MINUTES = [1, 2, 5, 10, 30, 60, 180, 360, 720, 1440, 2880, 10_080, 43_200];
const MAX_BARS = 60;
/** A browser's call is counted as at most this late, or one call dated 1991 would stretch the chart over decades. */
const MAX_BROWSER_DELAY_MS = 30 * DAY_MS;

export type Outcomes = Record<State, number>;

/** For the inspector's page, which may not import from lib/delivery. */
export type { IgnoreReason } from '../../delivery/outcome.js';
export type ReasonCounts = Record<string, number>;

/** Events counted by state, and the ignored ones also by reason. */
export type Counts = Outcomes & { ignoredAs: ReasonCounts };

export interface Chart {
  barMs: number;
  bars: ({ from: number } & Outcomes)[];
  ignoredAs: ReasonCounts;
}

export const noOutcomes = (): Outcomes => ({ delivered: 0, ignored: 0, retrying: 0, dead: 0 });

const noCounts = (): Counts => ({ ...noOutcomes(), ignoredAs: {} });

/** Adds an event to the counts, or with a `change` of -1 takes it out. */
export function countEvent(
  counts: Counts,
  { state, reason }: Pick<CurrentRecord, 'state' | 'reason'>,
  change = 1,
): void {
  counts[state] += change;
  if (state === 'ignored' && reason) addReasons(counts.ignoredAs, { [reason]: change });
}

/** Events counted by type, time and state, in memory that does not grow with their number. */
export class Tally {
  private readonly cells = new Map<string, Map<number, Counts>>();

  /**
   * Counts an event. Gives the counters that it was added to, so that the caller can later move it to another state.
   */
  add({ source, type, createdAt, receivedAt, state, reason }: CurrentRecord): Counts {
    const earliest = source === 'browser' ? Date.parse(receivedAt) - MAX_BROWSER_DELAY_MS : -Infinity;
    const time = Math.max(earliest, Date.parse(createdAt));
    const from = time - (time % (Date.now() - time < RECENT_MS ? MINUTE_MS : 60 * MINUTE_MS));
    const ofType = this.cells.get(type) ?? new Map<number, Counts>();
    const cell = ofType.get(from) ?? noCounts();
    this.cells.set(type, ofType.set(from, cell));
    countEvent(cell, { state, reason });
    return cell;
  }

  totalOf(type: string): Counts {
    const total = noCounts();
    for (const cell of this.cells.get(type)?.values() ?? []) {
      addTo(total, cell);
      addReasons(total.ignoredAs, cell.ignoredAs);
    }
    return total;
  }

  chart({ type, state, since, until }: ArchiveFilters): Chart {
    const [first, last] = [Number(since ?? 0), Number(until ?? Infinity)];
    const chosen = [...this.cells].filter(([name]) => type?.some((pattern) => matchesType(pattern, name)) ?? true);
    const cells = chosen.flatMap(([, ofType]) =>
      [...ofType].filter(([from]) => from + MINUTE_MS > first && from <= last),
    );
    const end = until ? last : cells.reduce((latest, [from]) => Math.max(latest, from), Date.now());
    const start = since ? first : cells.reduce((earliest, [from]) => Math.min(earliest, from), end - 30 * MINUTE_MS);
    const least = Date.now() - start > RECENT_MS ? 60 : 1;
    const minutes = BAR_MINUTES.find((width) => width >= least && (end - start) / (width * MINUTE_MS) < MAX_BARS);
    const barMs = minutes ? minutes * MINUTE_MS : Math.ceil((end - start) / MAX_BARS);
    const origin = start - (start % barMs);
    const bars = Array.from({ length: Math.max(0, Math.floor((end - origin) / barMs) + 1) }, (_, index) => ({
      from: origin + index * barMs,
      ...noOutcomes(),
    }));
    const ignoredAs: ReasonCounts = {};
    for (const [from, cell] of cells) {
      addTo(bars[Math.max(0, Math.floor((from - origin) / barMs))] ?? noOutcomes(), cell, state);
      if (state?.includes('ignored') ?? true) addReasons(ignoredAs, cell.ignoredAs);
    }
    return { barMs, bars, ignoredAs };
  }
}

function addReasons(total: ReasonCounts, more: ReasonCounts): void {
  for (const [reason, amount] of Object.entries(more)) total[reason] = (total[reason] ?? 0) + amount;
}

function addTo(total: Outcomes, cell: Outcomes, only?: string[]): void {
  for (const state of ['delivered', 'ignored', 'retrying', 'dead'] as const)
    if (only?.includes(state) ?? true) total[state] += cell[state];
}
