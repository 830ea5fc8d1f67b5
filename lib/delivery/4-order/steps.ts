import { withDottedTopics } from '../../customerio/consent.js';
import type { Operation } from '../../customerio/operations.js';
import { lastWritesKey } from '../../store/ledger/last-writes.js';
import type { StepProgress } from '../../store/ledger/progress.js';
import { personHasher } from '../../store/ledger/tombstones.js';
import type { EventTime } from '../../values/event-time.js';
import type { Hasher } from '../../values/hashes.js';
import { identifierKey } from '../../values/identifiers.js';
import { joinLists } from '../../values/lists.js';
import { peopleActedOn } from '../3-suppress/people.js';
import { oldestFirst, undecided, type Job } from '../job.js';
import { overwrittenBy } from './attributes.js';

/** A person, an object, a relationship or a device in Customer.io. */
export interface Entity {
  /** The ledger key of its last-write times. */
  key: string;
  /** The operation that deletes it. */
  deletion: Operation;
}

/** One operation of one event, with what is needed to put it in order. */
export interface Step {
  job: Job;
  /** Names the step within its event, and is the same in each attempt. */
  id: string;
  /** The operation as the event's plan has it. */
  planned: Operation;
  /** The operation as it will be sent. Ordering may take attributes out of it, and change its `timestamp`. */
  operation: Operation;
  time: EventTime;
  /** `activity` creates a profile and writes nothing in it. `updateOnly` writes in a profile and never creates one. */
  effect: 'write' | 'updateOnly' | 'activity' | 'merge' | 'delete';
  /**
   * The entity that it acts on, and then the others that it involves. For `relate`, these are the relationship, the
   * person and the object. For a merge, they are the primary and the secondary person.
   */
  entities: Entity[];
  /** The attributes that it overwrites, each with the hash under which its last-write time is kept. */
  attributes: [name: string, hash: string][];
  /** A keyed hash of those attributes' values. */
  values?: string;
  /**
   * If the step was redirected, the entity that it would have acted on before each merge. For a late `relate` of B, who
   * was merged into A, that is B's relationship.
   */
  originalEntities: (Entity & { mergedAt: EventTime })[];
  result?: 'sent' | 'superseded' | 'failed';
  /** Set if it cannot be sent in this attempt. It may be tried again at this moment, in milliseconds. */
  waitUntil?: number;
  /** Set if it waits for the very merge that redirected it. That merge must not wait for it in turn. */
  awaitsRedirectingMerge?: boolean;
}

export function isDone(step: Step): step is Step & { result: 'sent' | 'superseded' } {
  return step.result === 'sent' || step.result === 'superseded';
}

export function toProgress({ planned, operation, result }: Step & Pick<StepProgress, 'result'>): StepProgress {
  const [names, sent] = [
    Object.keys(withDottedTopics(planned.attributes ?? {})),
    withDottedTopics(operation.attributes ?? {}),
  ];
  return {
    result,
    withheld: names.flatMap((name, index) => (Object.hasOwn(sent, name) ? [] : index)),
  };
}

/** An operation as an earlier attempt sent it. */
function asSent(operation: Operation, { withheld }: StepProgress): Operation {
  const kept = Object.entries(withDottedTopics(operation.attributes ?? {})).filter(
    (_, index) => !withheld.includes(index),
  );
  return withheld.length > 0 ? { ...operation, attributes: Object.fromEntries(kept) } : operation;
}

const EFFECTS: Record<Operation['kind'], Step['effect']> = {
  identify: 'write',
  unsubscribe: 'write',
  upsertObject: 'write',
  relate: 'write',
  addDevice: 'write',
  deleteAndSuppress: 'write',
  track: 'activity',
  page: 'activity',
  screen: 'activity',
  merge: 'merge',
  deletePerson: 'delete',
  deleteObject: 'delete',
  unrelate: 'delete',
  removeDevice: 'delete',
};

/** Long enough that the hashes of one entity's attributes will not collide. */
const SHORT_HASH_LENGTH = 12;

/** The steps of the undecided jobs, oldest first, and within an event nearly in the order that its rules gave. */
export function toSteps(jobs: readonly Job[], hash: Hasher, hashPerson = personHasher(hash)): Step[] {
  const hashes = new Map<string, string>();
  function hashOnce(...parts: string[]): string {
    const text = parts.length === 1 ? `.${parts[0]}` : JSON.stringify(parts);
    const hashed = hashes.get(text) ?? hash('order', ...parts);
    hashes.set(text, hashed);
    return hashed;
  }
  function toEntity([deletion, ...name]: NamedEntity): Entity {
    const hashed =
      deletion.kind === 'deletePerson' && deletion.person ? hashPerson(deletion.person) : hashOnce(...name);
    return { key: lastWritesKey(hashed), deletion };
  }
  function toStep(job: Job, operation: Operation, index: number): Step {
    const { kind, person, attributes, device } = operation;
    const effect = kind === 'identify' && attributes?._update === true ? 'updateOnly' : EFFECTS[kind];
    const entities = entitiesOf(operation).map(toEntity);
    const names = effect === 'write' || effect === 'updateOnly' ? overwrittenBy(operation) : [];
    const id = `${index}:${kind}:${entities[0]?.key.slice(-SHORT_HASH_LENGTH) ?? ''}`;
    const earlier = job.progress?.done[id];
    return {
      job,
      id,
      planned: operation,
      operation: earlier ? asSent(operation, earlier) : operation,
      time: job.time,
      effect,
      entities,
      attributes: names.map((name) => [name, hashOnce(name).slice(0, SHORT_HASH_LENGTH)]),
      values:
        names.length > 0
          ? hash('order', 'values', JSON.stringify(device ?? attributes)).slice(0, SHORT_HASH_LENGTH)
          : undefined,
      originalEntities: ((person && job.redirected.get(person)) ?? []).flatMap(({ secondary, mergedAt }) =>
        entitiesOf({ ...operation, person: secondary })
          .slice(0, 1)
          .map((named) => ({ ...toEntity(named), mergedAt })),
      ),
      result: earlier?.result,
    };
  }
  return joinLists(
    oldestFirst(undecided(jobs)).map((job) =>
      writesBeforeMerges(job.plan.operations.map((operation, index) => toStep(job, operation, index))),
    ),
  );
}

/** A merge does nothing unless its primary exists. So `[merge(a, b), identify(a)]` is sent as `[identify(a), merge(a, b)]`. */
function writesBeforeMerges(steps: Step[]): Step[] {
  const [ordered, merges]: [Step[], Step[]] = [[], []];
  for (const step of steps) {
    if (step.effect === 'delete') ordered.push(...merges.splice(0));
    (step.effect === 'merge' ? merges : ordered).push(step);
  }
  return [...ordered, ...merges];
}

export function keysOf(steps: readonly Step[]): Set<string> {
  return new Set(joinLists(steps.map(({ entities }) => entities)).map(({ key }) => key));
}

/** The operation that would delete an entity, and then the words that its key is hashed from. A person needs none. */
type NamedEntity = [deletion: Operation, ...name: string[]];

function entitiesOf({ kind, person, secondary, object, device }: Operation): NamedEntity[] {
  // Neither needs ordering: a suppression wins whatever its time, and an anonymous visitor has no profile.
  if (kind === 'deleteAndSuppress' || person?.kind === 'anonymous_id') return [];
  const objectName = object ? [object.object_type_id, object.object_id] : [];
  const owners = peopleActedOn({ kind, person, secondary }).map((one): NamedEntity => [
    { kind: 'deletePerson', person: one },
  ]);
  if (object) owners.push([{ kind: 'deleteObject', object }, 'object', ...objectName]);
  if (!person || !(object ?? device)) return owners;
  const deletion: Operation = device
    ? { kind: 'removeDevice', person, device: { token: device.token } }
    : { kind: 'unrelate', person, object };
  return [[deletion, 'link', identifierKey(person), ...objectName, device?.token ?? ''], ...owners];
}
