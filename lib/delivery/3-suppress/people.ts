import { IDENTIFYING } from '../../customerio/meanings.js';
import { contentOf, recipientsOf } from '../../customerio/messages.js';
import type { Operation } from '../../customerio/operations.js';
import type { FindPeople } from '../../rules/people.js';
import { peopleInBody } from '../../sources/parse.js';
import { emailsIn } from '../../values/addresses.js';
import { identifierKey, toIdentifier, withOriginals, type Identifier } from '../../values/identifiers.js';
import { groupBy, joinLists } from '../../values/lists.js';
import type { Batch } from '../1-screen/screen.js';
import type { Plan } from '../2-plan/plan.js';
import type { UncheckedAction } from '../2-plan/unchecked.js';
import { devicesLinkedBy, isFromBrowser, type Job } from '../job.js';

export function peopleActedOn({ person, secondary }: Operation | UncheckedAction): Identifier[] {
  return [person, secondary].filter((identifier) => identifier !== undefined);
}

/** The addresses in an activity's name, such as a page's URL, or in the id of an object that is being written. */
export function peopleInNames({ kind, name, object }: Operation): Identifier[] {
  const text = kind === 'upsertObject' || kind === 'relate' ? object?.object_id : name;
  return emailsIn(text ?? '').map((value) => ({ kind: 'email', value }));
}

/** The most people that a browser's event may name. Each costs a read of the ledger, in the same batch as SMP's events. */
const MAX_IN_BROWSERS = 100;

const ADDRESS = /^[^\s@]+@[^\s@.]+(\.[^\s@.]+)+$/;

/** An id belongs to one person. Several people can share an email, a phone or a device. */
const isOwn = ({ kind }: Identifier) => kind === 'id' || kind === 'cio_id';

/** The hashes whose tombstones matter to a job: its people's, and those of the devices that it would link. */
export function hashesOf({ people, devices, links }: Job): string[] {
  return people.concat(devices, joinLists(links.map(({ shared }) => shared)));
}

/** Sets a job's `people`, `links` and `devices` from its payload and its actions. Gives everyone whom it names. */
export function notePeople(job: Job, { findPeople: find, hashPerson: hash }: Batch): Identifier[] {
  const inBody = peopleInBody(job.envelope, job.parsed, find);
  const links = [inBody.linked, ...linkedByRules(job)].filter((group) => group.length > 1);
  const linked = joinLists(links).filter(({ kind }) => kind !== 'anonymous_id');
  // A sender may give an event's id and type in headers, and both are archived.
  const inHeaders = job.envelope.metadata ? find([job.parsed.id, job.parsed.type]) : [];
  const everyone = withOriginals(inBody.people.concat(inHeaders, linked, namedByActions(job.plan, find)));
  job.people = [...new Set((isFromBrowser(job) ? withinLimit(everyone, job, find) : everyone).map(hash))];
  job.devices = devicesLinkedBy(job).map(hash);
  job.links = links.map((group) => ({
    own: withOriginals(group.filter(isOwn)).map(hash),
    shared: group.filter((one) => !isOwn(one)).map(hash),
  }));
  return everyone;
}

/** A link such as `mailto:ann@example.com` is found whole, as well as the address in it. It is no second person. */
export function isTextAroundAddress({ kind, value }: Identifier): boolean {
  return kind === 'email' && /[:/<=%]|[.,;]$/.test(value);
}

function namedByActions({ operations, messages, publications, unsent }: Plan, find: FindPeople): Identifier[] {
  const lists: Identifier[][] = [];
  for (const operation of operations)
    lists.push(peopleActedOn(operation), find(operation.attributes), peopleInNames(operation));
  for (const message of messages) lists.push(recipientsOf(message), find(contentOf(message)));
  for (const { message } of publications) lists.push(find([message.name, message.data]));
  for (const { named, content } of unsent) lists.push(named, find(content));
  return joinLists(lists);
}

/** Gives the people of a browser's event. If they are too many, the event is ended, and only some are given. */
function withinLimit(everyone: Identifier[], job: Job, find: FindPeople): Identifier[] {
  if (everyone.length <= MAX_IN_BROWSERS || new Set(everyone.map(identifierKey)).size <= MAX_IN_BROWSERS)
    return everyone;
  // Someone past the limit may have been erased. So only the event's id and type are stored, and those are checked.
  job.payload = null;
  job.plan.actions = job.plan.actions.map(({ arguments: { kind } }) => ({
    arguments: { kind, omitted: 'failed-checks' },
  }));
  job.outcome ??= { state: 'dead', reason: 'over-limit', detail: `a browser event may name ${MAX_IN_BROWSERS} people` };
  return [...find([job.parsed.id, job.parsed.type]), ...everyone].slice(0, MAX_IN_BROWSERS);
}

/** The groups of identifiers that a job's actions show to be one person. */
function linkedByRules({ envelope: { source }, plan: { operations, messages, unsent } }: Job): Identifier[][] {
  // A browser is not trusted: its call links its own user id and anonymous id, and its actions link nothing.
  if (source === 'browser') return [];
  const actions = [...operations, ...unsent];
  // A sync may lack the permission to merge, so only a merge that it is about to send links two people.
  const merges = (source === 'sync' ? operations : actions).filter(({ secondary }) => secondary);
  const named = joinLists([
    ...operations.map(peopleActedOn),
    ...messages.map(recipientsOf),
    ...unsent.map((action) => action.named),
  ]);
  return actions.map(linkedByIdentify).concat(merges.map(peopleActedOn), idsThatAreAddresses(named));
}

/** Where an app uses addresses as ids, erasing an address must reach the id too. Gives each such id with its address. */
function idsThatAreAddresses(people: readonly Identifier[]): Identifier[][] {
  const ids = people.filter(({ kind, value }) => kind === 'id' && value.includes('@') && ADDRESS.test(value));
  return Array.from(groupBy(ids, identifierKey).values(), ([id]) => [id, { kind: 'email', value: id.value }]);
}

/** Customer.io takes these attributes of an identify as further identifiers of the same person. */
function linkedByIdentify({ kind, person, attributes }: Operation | UncheckedAction): Identifier[] {
  if (kind !== 'identify' || !person) return [];
  const linked = [person];
  for (const name of IDENTIFYING) {
    const other = name === person.kind ? undefined : toIdentifier(name, attributes?.[name]);
    // Text such as "unknown" in place of an address would link strangers together.
    if (other && (name !== 'email' || other.value.includes('@'))) linked.push(other);
  }
  return linked;
}
