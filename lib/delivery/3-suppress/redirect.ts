import type { Message } from '../../customerio/messages.js';
import type { Operation } from '../../customerio/operations.js';
import { decryptPrimary } from '../../store/ledger/redirects.js';
import { personKey, type PersonItem } from '../../store/ledger/tombstones.js';
import { eventHashOf, isNewer, type EventTime } from '../../values/event-time.js';
import { identifierKey, type Identifier } from '../../values/identifiers.js';
import type { Batch } from '../1-screen/screen.js';
import { undecided, type Job } from '../job.js';

type People = Pick<Batch, 'jobs' | 'hash' | 'hashPerson' | 'personItems'>;

interface RedirectLedger {
  readPeople: (keys: string[]) => Promise<Map<string, PersonItem>>;
  readDropped: (events: EventTime[]) => Promise<Set<string>>;
}

/**
 * Points the actions for a person who has since been merged into someone else at that other person. If B was merged into
 * A and then A into C, B's actions go to C. The plans keep their ULIDs and their messages' identities.
 */
export async function followRedirects(batch: People, ledger: RedirectLedger): Promise<void> {
  const dropped = new Set<string>();
  let unchecked = [...batch.personItems.values()];
  if (!unchecked.some(({ redirects }) => redirects?.length)) return;
  // Each pass follows one merge, which is later than the one before. So the chain cannot run in a circle.
  for (let jobs = undecided(batch.jobs); jobs.length > 0;) {
    // A merge that got no clear answer keeps its redirect. If its event was then dropped from the DLQ, it does not count.
    const merges = unchecked.flatMap(({ redirects = [] }) => redirects.map(({ mergedAt }) => mergedAt));
    for (const eventHash of await ledger.readDropped(merges)) dropped.add(eventHash);

    const moves = jobs.map((job) => ({ job, primaries: redirectOnce(job, batch, dropped).map(batch.hashPerson) }));
    for (const { job, primaries } of moves) job.people = [...new Set([...job.people, ...primaries])];
    const items = await ledger.readPeople(moves.flatMap(({ primaries }) => primaries.map(personKey)));
    for (const [key, item] of items) batch.personItems.set(key, item);
    unchecked = [...items.values()];
    jobs = moves.flatMap(({ job, primaries }) => (primaries.length > 0 ? job : []));
  }
}

/** Changes the job's plan in place, and gives the people that it now names instead. */
function redirectOnce(job: Job, batch: People, dropped: ReadonlySet<string>): Identifier[] {
  const primaries: Identifier[] = [];
  function redirect(person: Identifier, except?: Identifier): Identifier {
    const merges = job.redirected.get(person) ?? [];
    // After a merge, the action belongs to the primary from the time of that merge.
    const found = findRedirect(person, merges.at(-1)?.mergedAt ?? job.time, batch);
    if (!found || dropped.has(eventHashOf(found.mergedAt))) return person;
    if (except && identifierKey(except) === identifierKey(found.primary)) return person;
    job.redirected.set(found.primary, [...merges, { secondary: person, mergedAt: found.mergedAt }]);
    primaries.push(found.primary);
    return found.primary;
  }
  for (const operation of job.plan.operations) redirectOperation(operation, redirect);
  for (const message of job.plan.messages) redirectMessage(message, redirect);
  return primaries;
}

function findRedirect(person: Identifier, time: EventTime, { hash, hashPerson, personItems }: People) {
  const { redirects = [] } = personItems.get(personKey(hashPerson(person))) ?? {};
  const found = redirects.find(({ cutoff, mergedAt }) => isNewer(mergedAt, time) && !isNewer(cutoff, time));
  return found && { primary: decryptPrimary(hash, person, found), mergedAt: found.mergedAt };
}

function redirectOperation(
  operation: Operation,
  redirect: (person: Identifier, except?: Identifier) => Identifier,
): void {
  const { kind, person, secondary } = operation;
  // Deleting a duplicate profile is no reason to delete the profile that it was later merged into.
  if (!person || kind === 'deletePerson' || kind === 'deleteAndSuppress') return;
  const primary = (operation.person = redirect(person, secondary));
  if (primary === person || kind !== 'identify' || !operation.attributes) return;
  // These attributes would give the primary the secondary's identifier in place of its own.
  const kept = Object.entries(operation.attributes).filter(([name]) => name !== 'id' && name !== primary.kind);
  operation.attributes = Object.fromEntries(kept);
}

function redirectMessage(message: Message, redirect: (person: Identifier) => Identifier): void {
  if (message.person) message.person = redirect(message.person);
  // A broadcast's list holds ids or emails, and cannot mix the two.
  else
    message.list &&= message.list.map(
      (person) => [redirect(person)].find(({ kind }) => kind === person.kind) ?? person,
    );
}
