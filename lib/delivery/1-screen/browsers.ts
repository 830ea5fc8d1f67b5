// Anyone can send a browser's event, and while a worker is busy with those, SMP's next events wait for it. So each batch
// spends only so much on them. The cheapest go first, and the rest go back on the queue.
import { createPeopleFinder } from '../../rules/people.js';
import { costOf } from '../../sources/tracking/limits.js';
import { identifierKey, toIdentifier } from '../../values/identifiers.js';
import { isRecord } from '../../values/json.js';
import { joinLists } from '../../values/lists.js';
import { hasExpired } from '../backoff.js';
import { devicesLinkedBy, undecided, type Job } from '../job.js';
import { OUT_OF_TIME } from '../outcome.js';
import type { Invocation } from '../worker.js';

/** A batch may spend this on each of its browsers' events, on average. It is in the units of `costOf`. */
const COST_PER_EVENT = 6000;
/** A smaller batch may spend as much as one of this size. */
const FULL_BATCH = 500;
/** An ordinary call names an id and an address. Each further person costs another read of the ledger. */
const USUAL_PEOPLE = 2;
const COST_PER_FURTHER_PERSON = 4000;

/** The browsers' jobs that this batch has room for, cheapest first. Each of the others is given an outcome, and is retried. */
export function affordable(jobs: readonly Job[], { settings }: Pick<Invocation, 'settings'>): Job[] {
  const findPeople = createPeopleFinder(settings.privacy.personKeys);
  const furtherPeople = ({ parsed }: Job) =>
    Math.max(0, new Set(findPeople(parsed.json, parsed.type).map(identifierKey)).size - USUAL_PEOPLE);
  function keepCheapest(some: readonly Job[], costOfJob: (job: Job) => number): Job[] {
    const cheapestFirst = some
      .map((job) => ({ job, cost: costOfJob(job) }))
      .sort((one, other) => one.cost - other.cost);
    let room = COST_PER_EVENT * Math.max(FULL_BATCH, jobs.length);
    for (const { job, cost } of cheapestFirst) {
      if (room > 0) room -= cost;
      // An event that has waited too long is let through, so that it ends with a reason and SQS never moves it to the DLQ.
      else if (!hasExpired(job.message.sentAt, Date.now(), settings.delivery.retryForHours)) job.outcome = OUT_OF_TIME;
    }
    return undecided(cheapestFirst.map(({ job }) => job));
  }
  // Finding the people in a call is itself costly, so it is done only for the calls whose size leaves room for them.
  const smallEnough = keepCheapest(jobs, (job) => costOf(job.envelope.body));
  return keepCheapest(smallEnough, (job) => costOf(job.envelope.body) + COST_PER_FURTHER_PERSON * furtherPeople(job));
}

/** The anonymous calls from each device that the plans of `trusted` would link to a person. */
export function linkedBy(trusted: readonly Job[], browsers: () => Job[]): Job[] {
  const devices = new Set<unknown>(joinLists(trusted.map(devicesLinkedBy)).map(({ value }) => value));
  if (devices.size === 0) return [];
  return browsers().filter(
    ({ parsed: { json } }) =>
      isRecord(json) &&
      !toIdentifier('id', json.userId) &&
      devices.has(toIdentifier('anonymous_id', json.anonymousId)?.value),
  );
}
