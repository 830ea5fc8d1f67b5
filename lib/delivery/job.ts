import type { Parsed } from '../sources/parse.js';
import { entryKey, type Entry } from '../store/ledger/entries.js';
import type { IdentityLink } from '../store/ledger/identity-links.js';
import type { Envelope } from '../store/queue/envelope.js';
import { openMessage } from '../store/queue/open-message.js';
import type { Incoming } from '../store/queue/queue.js';
import type { Identifier } from '../values/identifiers.js';
import { compareTimes, toEventTime, type EventTime } from '../values/event-time.js';
import { actionsIn, emptyPlan, type Plan } from './2-plan/plan.js';
import type { Dead, IgnoreReason, Outcome, Retrying } from './outcome.js';

/** One queue message on its way through the consumer's steps. Each step takes the jobs that have no outcome yet. */
export interface Job {
  message: Incoming;
  /** Which receive of the message this is, from 1. */
  attempt: number;
  envelope: Envelope;
  parsed: Parsed;
  /** The event's key in the ledger, and what the ledger held when the batch began. */
  key: string;
  entry?: Entry;
  /** Its place among other events. */
  time: EventTime;
  /** The body as the archive keeps it. */
  payload: string | null;
  plan: Plan;
  /** Keyed hashes of the people it concerns, and the groups of them that are one person. */
  people: string[];
  links: IdentityLink[];
  /** The identifiers in those groups. */
  linked: Identifier[];
  /** Keyed hashes of the anonymous ids that it would link, which a browser's word ties to nobody. */
  devices: string[];
  concernsSuppressed: boolean;
  suppressedActions: number;
  /** The keys of its messages' claims. */
  idempotencyKeys: string[];
  outcome?: Outcome;
}

export function toJob(message: Incoming, attempt: number, { envelope, parsed } = openMessage(message)): Job {
  const receivedAt = envelope.receivedAt.getTime();
  const key = entryKey(envelope.source, parsed.id);
  const time = parsed.event?.createdAt.getTime() ?? receivedAt;
  return {
    message,
    attempt,
    envelope,
    parsed,
    key,
    time: toEventTime(time, receivedAt, key),
    payload: null,
    plan: emptyPlan(),
    people: [],
    links: [],
    devices: [],
    linked: [],
    concernsSuppressed: false,
    suppressedActions: 0,
    idempotencyKeys: [],
  };
}

export function undecided(jobs: readonly Job[]): Job[] {
  return jobs.filter((job) => !job.outcome);
}

/** The jobs whose senders hold a secret, and then those of browsers. */
export function byTrust(jobs: readonly Job[]): [trusted: Job[], browsers: Job[]] {
  const isBrowsers = ({ envelope }: Job) => envelope.source === 'browser';
  return [jobs.filter((job) => !isBrowsers(job)), jobs.filter(isBrowsers)];
}

/** What would kill another event leaves a browser's ignored with that reason, so that a stranger cannot page anyone. */
export function spareBrowsers(jobs: readonly Job[]): void {
  for (const job of byTrust(jobs)[1])
    if (job.outcome?.state === 'dead') job.outcome = { ...job.outcome, state: 'ignored' };
}

export function oldestFirst(jobs: readonly Job[]): Job[] {
  return jobs.toSorted((one, other) => compareTimes(one.time, other.time));
}

/** Gives a job a failure, if there is one. A death outweighs a reason to retry. */
export function fail(job: Job, failure: Retrying | Dead | undefined): void {
  if (failure?.state === 'dead') job.outcome = failure;
  else job.outcome ??= failure;
}

/** Marks as ignored each open job that a step has left with nothing to send. */
export function ignoreEmptied(jobs: readonly Job[], reason: IgnoreReason): void {
  for (const job of undecided(jobs)) {
    if (actionsIn(job.plan).length === 0) job.outcome = { state: 'ignored', reason };
  }
}
