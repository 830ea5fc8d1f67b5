import { IDENTIFYING } from '../../customerio/meanings.js';
import { contentOf, recipientsOf } from '../../customerio/messages.js';
import type { Operation } from '../../customerio/operations.js';
import { peopleInBody } from '../../sources/parse.js';
import { identifierKey, spellingsOf, toIdentifier, type Identifier } from '../../values/identifiers.js';
import { joinLists } from '../../values/lists.js';
import type { Batch } from '../1-screen/screen.js';
import type { UncheckedAction } from '../2-plan/unchecked.js';
import type { Job } from '../job.js';

export function peopleActedOn({ person, secondary }: Operation | UncheckedAction): Identifier[] {
  return [person, secondary].filter((identifier) => identifier !== undefined);
}

/** The most people that a browser's event may name. Each costs a read of the ledger, in the same batch as SMP's events. */
const MAX_IN_BROWSERS = 100;

/** An id belongs to one person. Several people can share an email, a phone or a device. */
const isOwn = ({ kind }: Identifier) => kind === 'id' || kind === 'cio_id';

/** The hashes whose tombstones matter to a job: its people's, and those of the devices that it would link. */
export function hashesOf({ people, devices, links }: Job): string[] {
  return joinLists([people, devices, ...links.map(({ shared }) => shared)]);
}

/** Sets a job's `people`, `links` and `devices` from its payload and its actions. */
export function notePeople(job: Job, { findPeople: find, hashPerson: hash }: Batch): void {
  const { operations, messages, publications, unsent } = job.plan;
  const inBody = peopleInBody(job.envelope, job.parsed, find);
  const { source } = job.envelope;
  // A browser is not trusted: its call links its own user id and anonymous id, and its actions link nothing.
  const trusted = source === 'browser' ? [] : [...operations, ...unsent];
  // A sync may lack the permission to merge, so only a merge that it is about to send links two people.
  const merges = (source === 'sync' ? operations : trusted).filter(({ secondary }) => secondary);
  const byRules = [...trusted.map(linkedByIdentify), ...merges.map(peopleActedOn)];
  const links = [inBody.linked, ...byRules].filter((group) => group.length > 1);
  const named = [
    inBody.people,
    joinLists(links).filter(({ kind }) => kind !== 'anonymous_id'),
    ...operations.map((operation) => [...peopleActedOn(operation), ...find(operation.attributes)]),
    ...messages.map((message) => [...recipientsOf(message), ...find(contentOf(message))]),
    ...publications.map(({ message }) => find(message.data)),
    ...unsent.map((action) => [...action.named, ...find(action.content)]),
  ];
  let everyone = joinLists(joinLists(named).map(spellingsOf));
  if (
    source === 'browser' &&
    everyone.length > MAX_IN_BROWSERS &&
    new Set(everyone.map(identifierKey)).size > MAX_IN_BROWSERS
  ) {
    // Someone past the limit may have been erased. So only the event's id and type are stored, and those are checked.
    everyone = [...find([job.parsed.id, job.parsed.type]), ...everyone].slice(0, MAX_IN_BROWSERS);
    job.payload = null;
    job.plan.actions = job.plan.actions.map(({ arguments: { kind } }) => ({
      arguments: { kind, omitted: 'failed-checks' },
    }));
    job.outcome ??= {
      state: 'dead',
      reason: 'over-limit',
      detail: `a browser event may name ${MAX_IN_BROWSERS} people`,
    };
  }
  job.people = [...new Set(everyone.map(hash))];
  job.devices = operations
    .map(({ attributes }) => toIdentifier('anonymous_id', attributes?.anonymous_id))
    .filter((device) => device !== undefined)
    .map(hash);
  job.links = links.map((group) => ({
    own: joinLists(group.filter(isOwn).map(spellingsOf)).map(hash),
    shared: group.filter((one) => !isOwn(one)).map(hash),
  }));
}

/** Customer.io takes these attributes of an identify as further identifiers of the same person. */
function linkedByIdentify({ kind, person, attributes = {} }: Operation | UncheckedAction): Identifier[] {
  if (kind !== 'identify' || !person) return [];
  const others = IDENTIFYING.flatMap((name) =>
    name === person.kind ? [] : (toIdentifier(name, attributes[name]) ?? []),
  );
  // Text such as "unknown" in place of an address would link strangers together.
  return [person, ...others.filter((other) => other.kind !== 'email' || other.value.includes('@'))];
}
