import { secretsFromShell, valuesOf } from '../../delivery/2-plan/rule-secrets.js';
import { recordActions } from '../../delivery/6-finish/recorded-actions.js';
import type { Job } from '../../delivery/job.js';
import { fullDetail } from '../../delivery/outcome.js';
import { endingOf, planEvents, type Preview } from '../../delivery/preview.js';
import { likelyMistake } from '../../delivery/warnings.js';
import type { CheckedConfig } from '../../rules/check-config.js';
import { createScrub } from '../../rules/privacy.js';
import { actionsOf } from '../../store/archive/actions.js';
import type { ArchiveRecord } from '../../store/archive/format.js';
import { readHashKey } from '../../store/secrets/vault.js';
import { createHasher } from '../../values/hashes.js';
import { chunks, groupBy } from '../../values/lists.js';
import { createRedactor } from '../../values/redact.js';
import type { Connection } from '../connection.js';
import { findDifferences, type Difference } from './differences.js';
import { visitLatestRuns } from './latest-runs.js';
import { holdsEvent, toReplay, type ArchiveFilters } from './scan.js';
import { TypeNames } from './type-names.js';

type Ending = Preview['state'];

interface Examples<Example = { detail?: string }> {
  type: string;
  count: number;
  examples: ({ eventId: string } & Example)[];
}

export interface Backtest extends Record<'events' | Ending | 'changed', number> {
  /** Bodies that could not be read as an event, so no rule can run on them. They are not counted in `events`. */
  unreadable: number;
  reasons: (Examples & { state: Ending; reason: string })[];
  /** The events whose outcome would differ from the archived one. */
  changes: (Examples & { from: Ending; to: Ending })[];
  /** How many events would now give other actions than their latest run has on record. */
  differing: number;
  /** How those differ. `count` is a number of events, and an event may be under several attributes. */
  differences: (Examples<Pick<Difference, 'was' | 'now'>> & Pick<Difference, 'action' | 'attribute'>)[];
  /** How many events have no actions on record to compare, because an earlier release archived them. */
  unrecorded: number;
  /** What would stop no event, but may be a mistake. */
  warnings: (Examples<object> & { warning: string })[];
}

const EXAMPLES = 3;
/** How many events' rules run at once. Rules that have secrets call someone's API, which must not be flooded. */
const AT_ONCE = { plain: 500, withSecrets: 4 };
/** A sender can make up attribute names, so only this many are listed. `differing` still counts every event. */
const MAX_DIFFERENCES = 200;
/**
 * These outcomes are decided after the rules have run, by the ledger or by Customer.io. A backtest runs only the rules,
 * so it does not report such an event as changed when the rules still give something to send.
 */
const DECIDED_AFTER_RULES = ['superseded', 'suppressed', 'refused', 'expired', 'send-unconfirmed'];

/** Runs a config over archived events, and sends nothing. */
export async function backtest(relay: Connection, config: CheckedConfig, filters: ArchiveFilters): Promise<Backtest> {
  const counts = {
    events: 0,
    delivered: 0,
    ignored: 0,
    retrying: 0,
    dead: 0,
    changed: 0,
    unreadable: 0,
    differing: 0,
    unrecorded: 0,
  };
  const [reasons, changes] = [new Map<string, Backtest['reasons'][0]>(), new Map<string, Backtest['changes'][0]>()];
  const differences = new Map<string, Backtest['differences'][0]>();
  const warnings = new Map<string, Backtest['warnings'][0]>();
  // Hashed attributes can be compared with those on record only under the relay's own key.
  const hashKey = await readHashKey(relay.vault, relay.outputs.HashKeyArn);
  const secrets = secretsFromShell(config.settings.secrets);
  const [hash, redact] = [createHasher(hashKey), createRedactor([hashKey, ...valuesOf(secrets)])];
  const scrub = createScrub(config.settings.privacy, hash);
  const names = new TypeNames();

  function compareOutcome(record: ArchiveRecord, job: Job): void {
    const { outcome } = job;
    const { eventId, state: from, reason: was = '' } = record;
    const [type, to] = [names.of(record), endingOf(outcome)];
    const example = { eventId, detail: outcome && fullDetail(outcome) };
    const warning = likelyMistake(job);
    if (warning) addExample(warnings, { type, warning }, { eventId });
    counts.events++;
    counts[to]++;
    if (outcome?.reason) addExample(reasons, { type, state: to, reason: outcome.reason }, example);
    if (to === from || to === 'retrying' || (to === 'delivered' && DECIDED_AFTER_RULES.includes(was))) return;
    counts.changed++;
    addExample(changes, { type, from, to }, example);
  }

  function compareActions(record: ArchiveRecord, job: Job): void {
    if (endingOf(job.outcome) === 'retrying') return;
    const recorded = actionsOf(record);
    if (!recorded) return void counts.unrecorded++;
    const found = findDifferences(recorded, actionsOf({ actions: recordActions(job, redact, scrub) }) ?? []);
    if (found.length > 0) counts.differing++;
    const byAttribute = groupBy(found, ({ action, attribute }) => `${action} ${attribute}`);
    for (const [{ action, attribute, was, now }] of byAttribute.values()) {
      const kind = { type: names.of(record), action, attribute };
      if (differences.size < MAX_DIFFERENCES || differences.has(JSON.stringify(kind)))
        addExample(differences, kind, { eventId: record.eventId, was, now });
    }
  }

  await visitLatestRuns(relay, filters, async (chosen) => {
    const records = chosen.filter(holdsEvent);
    counts.unreadable += chosen.length - records.length;
    for (const some of chunks(records, secrets.size > 0 ? AT_ONCE.withSecrets : AT_ONCE.plain)) {
      const jobs = await planEvents(
        config,
        some.map((record) => toReplay(record)),
        hash,
      );
      for (const [index, record] of some.entries()) {
        compareOutcome(record, jobs[index] as Job);
        compareActions(record, jobs[index] as Job);
      }
    }
  });
  return {
    ...counts,
    reasons: mostFirst(reasons),
    changes: mostFirst(changes),
    differences: mostFirst(differences),
    warnings: mostFirst(warnings),
  };
}

function addExample<Group extends Examples<object>>(
  groups: Map<string, Group>,
  kind: Omit<Group, 'count' | 'examples'>,
  example: Group['examples'][0],
): void {
  const group = groups.get(JSON.stringify(kind)) ?? ({ ...kind, count: 0, examples: [] } as unknown as Group);
  groups.set(JSON.stringify(kind), group);
  if (group.count++ < EXAMPLES) group.examples.push(example);
}

function mostFirst<Group extends { count: number }>(groups: Map<string, Group>): Group[] {
  return [...groups.values()].sort((one, other) => other.count - one.count);
}
