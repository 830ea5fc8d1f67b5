import type { Operation } from '../../customerio/operations.js';
import { lastWritesKey } from '../../store/ledger/last-writes.js';
import { personHasher } from '../../store/ledger/tombstones.js';
import type { EventTime } from '../../values/event-time.js';
import type { Hasher } from '../../values/hashes.js';
import { identifierKey } from '../../values/identifiers.js';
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
  superseded?: boolean;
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
const ATTRIBUTE_HASH_LENGTH = 12;

/** The steps of the undecided jobs, oldest first, and within an event in the order that its rules gave. */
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
  return oldestFirst(undecided(jobs)).flatMap((job) =>
    job.plan.operations.map((operation): Step => {
      const { kind, attributes } = operation;
      const effect = kind === 'identify' && attributes?._update === true ? 'updateOnly' : EFFECTS[kind];
      const entities = entitiesOf(operation).map(toEntity);
      const names = effect === 'write' || effect === 'updateOnly' ? overwrittenBy(operation) : [];
      return {
        job,
        planned: operation,
        operation,
        time: job.time,
        effect,
        entities: effect === 'delete' ? entities.slice(0, 1) : entities,
        attributes: names.map((name) => [name, hashOnce(name).slice(0, ATTRIBUTE_HASH_LENGTH)]),
      };
    }),
  );
}

export function keysOf(steps: readonly Step[]): Set<string> {
  return new Set(steps.flatMap(({ entities }) => entities.map(({ key }) => key)));
}

/** The operation that would delete an entity, and then the words that its key is hashed from. A person needs none. */
type NamedEntity = [deletion: Operation, ...name: string[]];

function entitiesOf({ kind, person, secondary, object, device }: Operation): NamedEntity[] {
  // Neither needs ordering: a suppression wins whatever its time, and an anonymous visitor has no profile.
  if (kind === 'deleteAndSuppress' || person?.kind === 'anonymous_id') return [];
  const objectName = object ? [object.object_type_id, object.object_id] : [];
  const owners = [person, secondary].flatMap((one): NamedEntity[] =>
    one ? [[{ kind: 'deletePerson', person: one }]] : [],
  );
  if (object) owners.push([{ kind: 'deleteObject', object }, 'object', ...objectName]);
  if (!person || !(object ?? device)) return owners;
  const deletion: Operation = device
    ? { kind: 'removeDevice', person, device: { token: device.token } }
    : { kind: 'unrelate', person, object };
  return [[deletion, 'link', identifierKey(person), ...objectName, device?.token ?? ''], ...owners];
}
