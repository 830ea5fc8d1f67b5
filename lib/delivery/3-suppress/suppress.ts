import pMap from 'p-map';
import { contentOf, COPIES, copiesIn, reachesNobody, recipientsOf, type Message } from '../../customerio/messages.js';
import type { Operation } from '../../customerio/operations.js';
import { addressIn, deferLinks, type DeferredLink } from '../../store/ledger/deferred-links.js';
import { readDropped } from '../../store/ledger/dropped.js';
import { PARALLEL_CALLS } from '../../store/ledger/table.js';
import { Suppressed, type Tombstone } from '../../store/ledger/identity-links.js';
import {
  confirmTombstone,
  personHashOf,
  personKey,
  writeTombstone,
  type PersonItem,
} from '../../store/ledger/tombstones.js';
import { toIdentifier, withOriginals, type Identifier } from '../../values/identifiers.js';
import { groupBy, joinLists } from '../../values/lists.js';
import type { Batch } from '../1-screen/screen.js';
import { actionsIn, type Sendable } from '../2-plan/plan.js';
import { isFromBrowser, undecided, type Job } from '../job.js';
import { waitsForRule } from '../outcome.js';
import { hashesOf, isTextAroundAddress, notePeople, peopleActedOn, peopleInNames } from './people.js';
import { followRedirects } from './redirect.js';

/** Stage 3. Writes the tombstones that this batch calls for, and takes every suppressed person out of its plans. */
export async function suppress(batch: Batch): Promise<void> {
  const { table } = batch;
  // An event that its rules have already ended is looked at too, so that an erased person's payload is never stored.
  const jobs = batch.jobs.filter(({ outcome }) => outcome?.state !== 'duplicate');
  const named = new Map(jobs.map((job) => [job, notePeople(job, batch)]));
  batch.personItems = await table.getAll<PersonItem>(joinLists(jobs.map(hashesOf)).map(personKey));
  await followRedirects(batch, {
    readPeople: (keys) => table.getAll<PersonItem>(keys),
    readDropped: (events) => readDropped(table, events),
  });
  const suppressed = new Suppressed();
  for (const item of batch.personItems.values())
    if (item.suppressedAt) suppressed.add({ hash: personHashOf(item), followLinks: !!item.leads });
  // Tombstones are written before anything is sent, so that a crash in between cannot let an action through. They are
  // grouped into one write for each identifier.
  await pMap(
    groupBy(newTombstones(jobs, suppressed, batch), ([{ hash }]) => hash),
    ([hash, all]) =>
      writeTombstone(
        table,
        {
          hash,
          followLinks: all.some(([{ followLinks }]) => followLinks),
          linkedTo: all.flatMap(([{ linkedTo = [] }]) => linkedTo),
        },
        all[0][1].key,
      ),
    { concurrency: PARALLEL_CALLS },
  );

  const anySuppressed = (people: Identifier[]) =>
    withOriginals(people).some((person) => suppressed.has(batch.hashPerson(person)));
  const filter = createFilter(anySuppressed, batch);
  const affected = jobs.filter((job) => suppressed.size > 0 && hashesOf(job).some((hash) => suppressed.has(hash)));
  for (const job of affected) {
    job.concernsSuppressed = job.people.some((hash) => suppressed.has(hash));
    job.idNamesSuppressed = anySuppressed(batch.findPeople(job.parsed.id));
    // The DLQ would keep an erased person's payload. That is accepted only if the event also concerns someone else.
    const hasFailed = job.outcome?.state === 'dead' || waitsForRule(job.outcome);
    if (hasFailed && job.concernsSuppressed) {
      const nobody = new Set(named.get(job)?.filter(isTextAroundAddress).map(batch.hashPerson));
      if (job.people.every((hash) => suppressed.has(hash) || nobody.has(hash)))
        job.outcome = { state: 'ignored', reason: 'suppressed' };
    }
    const { operations, messages } = job.plan;
    const before = actionsIn(job.plan);
    if (job.concernsSuppressed) job.plan.publications = [];
    const filtered = new Map<Sendable | undefined, Operation[]>(
      operations.map((each) => [each, filter.operation(each)]),
    );
    job.plan.operations = [...filtered.values()].flat();
    for (const action of job.plan.actions) action.item = filtered.get(action.item)?.[0] ?? action.item;
    job.plan.messages = messages.flatMap(filter.message);
    const untouched = new Set(actionsIn(job.plan));
    job.suppressedActions = before.filter((action) => !untouched.has(action)).length;
  }
  for (const job of undecided(affected))
    if (actionsIn(job.plan).length === 0) job.outcome = { state: 'ignored', reason: 'suppressed' };
  await deferLinks(
    table,
    affected.flatMap((job) => unarchivedLinks(job, suppressed)),
    suppressed,
  );
}

/** An event that names a suppressed person is not archived, so a later erasure would not find its links there. */
function unarchivedLinks(job: Job, suppressed: Suppressed): DeferredLink[] {
  if (!job.concernsSuppressed) return [];
  const links = job.links.map((link) => ({ ...link, byBrowser: isFromBrowser(job) }));
  // A stranger may not fill the ledger with links between made-up ids.
  return links.flatMap((link) => {
    if (!link.byBrowser || link.own.some((hash) => suppressed.has(hash))) return link;
    // The user id is left out, since an address can be written with capitals in countless ways.
    return addressIn(link).some((hash) => suppressed.has(hash)) ? { ...link, own: [] } : [];
  });
}

/** Adds to `suppressed` everyone that an action suppresses, and the identifiers linked to them. Gives the tombstones to write. */
function newTombstones(jobs: readonly Job[], suppressed: Suppressed, { hashPerson }: Batch) {
  const added: [Tombstone, Job][] = [];
  for (const job of jobs) {
    // `erase` also sends identifiers that it only found through links, and has already recorded which links to follow.
    const followLinks = job.envelope.source !== 'erase';
    for (const { kind, person } of job.plan.operations) {
      if (kind === 'deleteAndSuppress' && person) added.push([{ hash: hashPerson(person), followLinks }, job]);
    }
  }
  for (const [tombstone] of added) suppressed.add(tombstone);
  if (suppressed.size === 0) return [];

  // A browser's link could name anyone's device. Only `erase` can check that against the archive, so it is deferred.
  const trusted = jobs.filter((job) => !isFromBrowser(job));
  for (let before = -1; before < added.length;) {
    before = added.length;
    for (const job of trusted) {
      for (const tombstone of job.links.flatMap((link) => suppressed.follow(link))) added.push([tombstone, job]);
    }
  }
  return added;
}

/** Filters that take suppressed people out of an action. Each gives the same action, a copy with less in it, or nothing. */
function createFilter(anySuppressed: (people: Identifier[]) => boolean, { findPeople: find }: Batch) {
  return {
    operation: (operation: Operation): Operation[] => {
      if (operation.kind === 'deleteAndSuppress') return [operation];
      if (anySuppressed([...peopleActedOn(operation), ...peopleInNames(operation)])) return [];
      const all = Object.entries(operation.attributes ?? {});
      // Linking an erased person's device would give their anonymous activity to someone else.
      const deviceIn = (name: string, value: unknown) =>
        name === 'anonymous_id' ? (toIdentifier(name, value) ?? []) : [];
      const kept = all.filter(([name, value]) => !anySuppressed(find({ [name]: value }).concat(deviceIn(name, value))));
      return [kept.length === all.length ? operation : { ...operation, attributes: Object.fromEntries(kept) }];
    },
    message: (given: Message): Message[] => {
      const message = withoutCopiesTo(given, (address) => anySuppressed(find(address)));
      if (anySuppressed(find(contentOf(message)))) return [];
      if (!anySuppressed(recipientsOf(message))) return [message];
      if (message.person) return [];
      const shorter = { ...message, list: recipientsOf(message).filter((person) => !anySuppressed([person])) };
      return reachesNobody(shorter) ? [] : [shorter];
    },
  };
}

function withoutCopiesTo(message: Message, isBarred: (address: string) => boolean): Message {
  if (!COPIES.some((name) => copiesIn(message, name).some(isBarred))) return message;
  const kept = COPIES.map(
    (name) =>
      [
        name,
        copiesIn(message, name)
          .filter((address) => !isBarred(address))
          .join(', ') || undefined,
      ] as const,
  );
  return { ...message, options: { ...message.options, ...Object.fromEntries(kept) } };
}

/** Records in each tombstone that Customer.io has accepted the suppression, which `erase` waits for. */
export async function confirmSuppressions(jobs: readonly Job[], { table, hashPerson }: Batch): Promise<void> {
  const people = undecided(jobs).flatMap(({ plan }) =>
    plan.operations.flatMap(({ kind, person }) => (kind === 'deleteAndSuppress' && person ? person : [])),
  );
  await pMap(people, (person) => confirmTombstone(table, hashPerson(person)), { concurrency: PARALLEL_CALLS });
}
