import type { Operation } from '../../customerio/operations.js';
import { lastWritesKey } from '../../store/ledger/last-writes.js';
import { personHasher } from '../../store/ledger/tombstones.js';
import type { Hasher } from '../../values/hashes.js';
import { identifierKey } from '../../values/identifiers.js';
import type { EventTime } from '../../values/event-time.js';
import { oldestFirst, undecided, type Job } from '../job.js';
import { markedNames } from './attributes.js';

/** A person, an object, a relationship or a device: something that has marks. */
export interface Subject {
  key: string;
  /** The operation that removes it. */
  removal: Operation;
}

/** One operation of one event, as ordering sees it. */
export interface Step {
  job: Job;
  operation: Operation;
  stamp: EventTime;
  /** `shows` is activity, which brings a profile into being and writes nothing in it. `updates` is the reverse. */
  effect: 'writes' | 'updates' | 'shows' | 'merges' | 'removes';
  /** What it acts on, and then whatever that needs in order to exist. None, if nothing can outrank it. */
  subjects: Subject[];
  /** The key of each attribute's mark, by the attribute's name. */
  attributes: [name: string, mark: string][];
  superseded?: boolean;
}

const EFFECTS: Record<Operation['kind'], Step['effect']> = {
  identify: 'writes',
  unsubscribe: 'writes',
  upsertObject: 'writes',
  relate: 'writes',
  addDevice: 'writes',
  deleteAndSuppress: 'writes',
  track: 'shows',
  page: 'shows',
  screen: 'shows',
  merge: 'merges',
  deletePerson: 'removes',
  deleteObject: 'removes',
  unrelate: 'removes',
  removeDevice: 'removes',
};

/** Long enough that one subject's attributes will not collide. */
const ATTRIBUTE_HASH_LENGTH = 12;

/** The steps of the undecided jobs, oldest first, and within an event in the order that its rules gave. */
export function toSteps(jobs: readonly Job[], hash: Hasher, hashPerson = personHasher(hash)): Step[] {
  const hashes = new Map<string, string>();
  function hashOf(...parts: string[]): string {
    const text = parts.length === 1 ? `.${parts[0]}` : JSON.stringify(parts);
    const hashed = hashes.get(text) ?? hash('order', ...parts);
    hashes.set(text, hashed);
    return hashed;
  }
  return oldestFirst(undecided(jobs)).flatMap((job) =>
    job.plan.operations.map((operation): Step => {
      const { kind, attributes } = operation;
      const effect = kind === 'identify' && attributes?._update === true ? 'updates' : EFFECTS[kind];
      const subjects = subjectsOf(operation).map(([removal, ...parts]) => ({
        key: lastWritesKey(
          removal.kind === 'deletePerson' && removal.person ? hashPerson(removal.person) : hashOf(...parts),
        ),
        removal,
      }));
      const names = effect === 'writes' || effect === 'updates' ? markedNames(operation) : [];
      return {
        job,
        operation,
        stamp: job.time,
        effect,
        subjects: effect === 'removes' ? subjects.slice(0, 1) : subjects,
        attributes: names.map((name) => [name, hashOf(name).slice(0, ATTRIBUTE_HASH_LENGTH)]),
      };
    }),
  );
}

export function keysOf(steps: readonly Step[]): Set<string> {
  return new Set(steps.flatMap(({ subjects }) => subjects.map(({ key }) => key)));
}

/** The operation that would remove each subject, and then the words that name it. A person is named by their hash. */
type Named = [Operation, ...string[]];

function subjectsOf({ kind, person, secondary, object, device }: Operation): Named[] {
  // A tombstone outranks everything, and a visitor has no profile.
  if (kind === 'deleteAndSuppress' || person?.kind === 'anonymous_id') return [];
  const objectParts = object ? [object.object_type_id, object.object_id] : [];
  const owners = [person, secondary].flatMap((one): Named[] => (one ? [[{ kind: 'deletePerson', person: one }]] : []));
  if (object) owners.push([{ kind: 'deleteObject', object }, 'object', ...objectParts]);
  if (!person || !(object ?? device)) return owners;
  const removal: Operation = device
    ? { kind: 'removeDevice', person, device: { token: device.token } }
    : { kind: 'unrelate', person, object };
  return [[removal, 'link', identifierKey(person), ...objectParts, device?.token ?? ''], ...owners];
}
