import type { Operation } from '../customerio/operations.js';
import type { Settings } from '../rules/config.js';
import type { Parsed } from '../sources/parse.js';
import type { ActionState } from '../store/archive/actions.js';
import { entryKey, type Entry } from '../store/ledger/entries.js';
import type { IdentityLink } from '../store/ledger/identity-links.js';
import type { Progress } from '../store/ledger/progress.js';
import type { Envelope } from '../store/queue/envelope.js';
import { openMessage } from '../store/queue/open-message.js';
import type { Incoming } from '../store/queue/queue.js';
import { compareTimes, toEventTime, type EventTime } from '../values/event-time.js';
import { toIdentifier, type Identifier } from '../values/identifiers.js';
import { emptyPlan, type Plan, type Sendable } from './2-plan/plan.js';
import { awsUnavailable, type Dead, type Outcome, type Retrying } from './outcome.js';

/** One queue message on its way through the consumer's stages. Each stage takes the jobs that have no outcome yet. */
export interface Job {
  message: Incoming;
  /** Which receive of the message this is, from 1. */
  attempt: number;
  /** When its `retryForHours` began: when it was queued, or when delivery was last resumed. */
  retryingSince: number;
  envelope: Envelope;
  parsed: Parsed;
  /** The event's key in the ledger, and what the ledger held when the batch began. */
  key: string;
  entry?: Entry;
  /** How far its earlier attempts got, if one of them had to wait for Customer.io. */
  progress?: Progress;
  time: EventTime;
  /** The body as the archive keeps it. */
  payload: string | null;
  /** The `type` of each rule that matches it. */
  matchingRules: string[];
  plan: Plan;
  /** What became of each of the plan's operations, messages and publications. One that was never tried is absent. */
  results: Map<Sendable, Exclude<ActionState, 'held-back'>>;
  /** Each of the plan's operations as it went to Customer.io, which may be without its superseded attributes. */
  sentAs: Map<Operation, Operation>;
  /** For each person in the plan who stands in for someone merged into them, the merges that led there, oldest first. */
  redirected: Map<Identifier, { secondary: Identifier; mergedAt: EventTime }[]>;
  /** Keyed hashes of everyone that its payload or its actions name. */
  people: string[];
  /** The groups of identifiers that it shows to be one person, as keyed hashes. */
  links: IdentityLink[];
  /** Keyed hashes of the anonymous ids that its `identify` actions would attach to a profile. */
  devices: string[];
  /** Whether it names someone who was erased or suppressed. */
  concernsSuppressed: boolean;
  /** Whether its own id holds such a person's address. */
  idNamesSuppressed?: boolean;
  suppressedActions: number;
  /** The ledger keys of its messages' idempotency records. */
  messageKeys: string[];
  outcome?: Outcome;
}

export function toJob(message: Incoming, attempt: number, { envelope, parsed } = openMessage(message)): Job {
  const receivedAt = envelope.receivedAt.getTime();
  const key = entryKey(envelope.source, parsed.id);
  const time = parsed.event?.createdAt.getTime() ?? receivedAt;
  return {
    message,
    attempt,
    retryingSince: message.sentAt,
    envelope,
    parsed,
    key,
    time: toEventTime(time, receivedAt, key),
    payload: null,
    matchingRules: [],
    plan: emptyPlan(),
    results: new Map(),
    sentAs: new Map(),
    redirected: new Map(),
    people: [],
    links: [],
    devices: [],
    concernsSuppressed: false,
    suppressedActions: 0,
    messageKeys: [],
  };
}

export function undecided(jobs: readonly Job[]): Job[] {
  return jobs.filter((job) => !job.outcome);
}

/** A browser's key is public, so anyone can send a browser's event. Every other event's sender holds a secret, and is trusted. */
export const isFromBrowser = ({ envelope }: Job): boolean => envelope.source === 'browser';

/** The anonymous ids that a job would attach to a profile. */
export function devicesLinkedBy({ plan }: Job): Identifier[] {
  return plan.operations
    .map(({ attributes }) => toIdentifier('anonymous_id', attributes?.anonymous_id))
    .filter((device) => device !== undefined);
}

/** What a row's content can cause. A sync's other failures, such as a long outage, are no stranger's doing. */
const CAUSED_BY_ROW = ['schema', 'rule-failed', 'rule-timeout', 'invalid-action', 'over-limit', 'refused'];

/**
 * A browser's event is ignored, with the same reason, where another would go to the DLQ. So is a bad row of a sync that
 * reads browsers' events. That way a stranger can page no one.
 */
export function ignoreBrowserDeaths(jobs: readonly Job[], { syncs }: Settings): void {
  const types = syncs.filter(({ allow }) => allow.includes('browser')).map(({ model }) => `sync.${model}`);
  for (const job of jobs) {
    const { outcome, envelope, parsed } = job;
    if (outcome?.state !== 'dead') continue;
    const isBadRow =
      envelope.source === 'sync' && types.includes(parsed.type) && CAUSED_BY_ROW.includes(outcome.reason);
    if (isFromBrowser(job) || isBadRow) job.outcome = { ...outcome, state: 'ignored' };
  }
}

export function oldestFirst(jobs: readonly Job[]): Job[] {
  return jobs.toSorted((one, other) => compareTimes(one.time, other.time));
}

/** Makes a failure, if there is one, the job's outcome. `dead` replaces an earlier `retrying`, and not the other way round. */
export function fail(job: Job, failure: Retrying | Dead | undefined): void {
  if (failure?.state === 'dead') job.outcome = failure;
  else job.outcome ??= failure;
}

/** Runs work that needs AWS. If it fails, these jobs are retried. `what` completes the sentence "could not …". */
export async function retryOnAwsFailure(
  jobs: readonly Job[],
  what: string,
  work: () => Promise<unknown>,
): Promise<void> {
  try {
    await work();
  } catch (error) {
    for (const job of jobs) if (job.outcome?.state !== 'duplicate') job.outcome = awsUnavailable(what, error);
  }
}
