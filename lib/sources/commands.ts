import {
  deleteAndSuppress,
  identify,
  relate,
  track,
  upsertObject,
  type Action,
  type Attributes,
  type ObjectRef,
  type Person,
} from '../rules/actions.js';
import { on, type Rule } from '../rules/rule.js';

export const IMPORT_KINDS = ['people', 'events', 'objects', 'relationships'] as const;
export type ImportKind = (typeof IMPORT_KINDS)[number];

/** The `data` of an `import.<kind>` event: one row of a file. */
export interface ImportRow {
  userId?: string;
  anonymousId?: string;
  email?: string;
  cioId?: string;
  event?: string;
  groupId?: string;
  objectTypeId?: string;
  attributes: Attributes;
  relationshipAttributes?: Attributes;
}

/**
 * The prefix of the id of the test event that `doctor` signs itself. That event is no evidence that SMP can reach the
 * relay.
 */
export const DOCTOR_ID_PREFIX = 'doctor_';

export const ERASE_EVENT = 'erase.person';

/** The `data` of an `erase.person` event. */
export type Erasure = Pick<ImportRow, 'userId' | 'email' | 'cioId'>;

// A missing id becomes empty text here. The checks that every action passes then refuse it, with a clear reason.
const personOf = ({ userId, email, cioId }: Erasure): Person =>
  userId !== undefined ? { id: userId } : email === undefined && cioId ? { cioId } : { email: email ?? '' };
const objectOf = ({ objectTypeId = '', groupId = '' }: ImportRow): ObjectRef => ({ type: objectTypeId, id: groupId });
const namesPerson = (row: ImportRow) => row.userId !== undefined || row.email !== undefined;

export const IMPORT_ACTIONS: Record<ImportKind, (row: ImportRow) => Action[]> = {
  people: (row) => [identify(personOf(row), { ...row.attributes, email: row.email, anonymous_id: row.anonymousId })],
  events: (row) => [
    track(namesPerson(row) ? personOf(row) : { anonymousId: row.anonymousId ?? '' }, row.event ?? '', row.attributes),
  ],
  objects: (row) => [
    upsertObject(objectOf(row), row.attributes),
    ...(namesPerson(row) ? [relate(personOf(row), objectOf(row), row.relationshipAttributes)] : []),
  ],
  relationships: (row) => [relate(personOf(row), objectOf(row), { ...row.attributes, ...row.relationshipAttributes })],
};

/** The rules for what the `import` and `erase` commands put on the queue. No webhook reaches them. */
export const COMMAND_RULES: readonly Rule[] = [
  ...IMPORT_KINDS.map((kind) => on(`import.${kind}`, ({ data }) => IMPORT_ACTIONS[kind](data as ImportRow))),
  on(ERASE_EVENT, ({ data }) => [deleteAndSuppress(personOf(data as Erasure))]),
];
