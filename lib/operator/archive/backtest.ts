import { fullDetail } from '../../delivery/outcome.js';
import { endingOf, planEvents, type Preview } from '../../delivery/preview.js';
import type { CheckedConfig } from '../../rules/check-config.js';
import { chunks } from '../../values/lists.js';
import type { Connection } from '../connection.js';
import { isReplayable, toReplay, visitEvents, type ArchiveFilters } from './scan.js';
import { TypeNames } from './type-names.js';

type Ending = Preview['state'];

interface Examples {
  type: string;
  count: number;
  examples: { eventId: string; detail?: string }[];
}

export interface Backtest extends Record<'events' | Ending | 'changed', number> {
  /** Bodies that could not be read as an event, so no rule can run on them. They are not counted in `events`. */
  unreadable: number;
  reasons: (Examples & { state: Ending; reason: string })[];
  /** The events whose outcome would differ from the archived one. */
  changes: (Examples & { from: Ending; to: Ending })[];
}

const EXAMPLES = 3;
/**
 * These outcomes are decided after the rules have run, by the ledger or by Customer.io. A backtest runs only the rules,
 * so it does not report such an event as changed when the rules still give something to send.
 */
const DECIDED_AFTER_RULES = ['superseded', 'suppressed', 'refused', 'expired', 'send-unconfirmed'];

/** Runs a config over archived events, and sends nothing. */
export async function backtest(relay: Connection, config: CheckedConfig, filters: ArchiveFilters): Promise<Backtest> {
  const counts = { events: 0, delivered: 0, ignored: 0, dead: 0, changed: 0, unreadable: 0 };
  const [reasons, changes] = [new Map<string, Backtest['reasons'][0]>(), new Map<string, Backtest['changes'][0]>()];
  const names = new TypeNames();
  function addExample<Kind>(
    groups: Map<string, Examples & Kind>,
    kind: Kind & { type: string },
    example: Examples['examples'][0],
  ): void {
    const group = groups.get(JSON.stringify(kind)) ?? { ...kind, count: 0, examples: [] };
    groups.set(JSON.stringify(kind), group);
    if (group.count++ < EXAMPLES) group.examples.push(example);
  }

  await visitEvents(relay, filters, async (all) => {
    const chosen = all.filter((record) => isReplayable(record, filters));
    const records = chosen.filter(({ payload, reason }) => payload !== null && reason !== 'not-an-event');
    counts.unreadable += chosen.length - records.length;
    for (const some of chunks(records, 500)) {
      const jobs = await planEvents(
        config,
        some.map((record) => toReplay(record)),
      );
      for (const [index, record] of some.entries()) {
        const { eventId, state: from, reason: was = '' } = record;
        const type = names.of(record);
        const outcome = jobs[index]?.outcome;
        const to = endingOf(outcome);
        const example = { eventId, detail: outcome && fullDetail(outcome) };
        counts.events++;
        counts[to]++;
        if (outcome?.reason) addExample(reasons, { type, state: to, reason: outcome.reason }, example);
        if (to === from || (to === 'delivered' && DECIDED_AFTER_RULES.includes(was))) continue;
        counts.changed++;
        addExample(changes, { type, from, to }, example);
      }
    }
  });
  const mostFirst = <Group extends Examples>(groups: Map<string, Group>) =>
    [...groups.values()].sort((one, other) => other.count - one.count);
  return { ...counts, reasons: mostFirst(reasons), changes: mostFirst(changes) };
}
