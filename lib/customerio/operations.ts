import type { Attributes, DataAction } from '../rules/actions.js';
import { identifierKey, type Identifier } from '../values/identifiers.js';
import { isRecord } from '../values/json.js';
import {
  invalid,
  PERSON,
  readAttributes,
  readClean,
  readErasableId,
  readObject,
  readPerson,
  readText,
  RECIPIENT,
  toIdentifiers,
  VISITOR,
  type ObjectIdentifiers,
} from './arguments.js';
import { checkAttributes, checkBytes, LIMITS } from './limits.js';
import { readMeanings } from './meanings.js';

/** One checked item of a batch request. */
export interface Operation {
  kind: DataAction['kind'];
  person?: Identifier;
  /** The person whom a merge folds into `person`. */
  secondary?: Identifier;
  object?: ObjectIdentifiers;
  device?: { token: string; platform?: string };
  attributes?: Attributes;
  id?: string;
  name?: string;
  timestamp?: number;
}

export interface OperationContext {
  /** When the event happened, in Unix seconds. */
  time: number;
  /** The time by which Customer.io is to order an `identify`, if any. */
  updateTime?: number;
  activityId(kind: string, person: Identifier, name: string): string;
  scrub(value: unknown, destination: 'attributes' | 'activity'): unknown;
}

const WIRE_ACTIONS: Record<Operation['kind'], string> = {
  identify: 'identify',
  unsubscribe: 'identify',
  merge: 'merge',
  addDevice: 'add_device',
  removeDevice: 'delete_device',
  deletePerson: 'delete',
  deleteAndSuppress: 'suppress',
  track: 'event',
  page: 'page',
  screen: 'screen',
  upsertObject: 'identify',
  deleteObject: 'delete',
  relate: 'add_relationships',
  unrelate: 'delete_relationships',
};

/** Throws an `EventFault` for an action that Customer.io would refuse. */
export function toOperation(action: DataAction, context: OperationContext): Operation {
  const operation = build(action, context);
  checkBytes('the operation', JSON.stringify(toWire(operation)), LIMITS.operationBytes, 'Send fewer attributes.');
  return operation;
}

function build(action: DataAction, context: OperationContext): Operation {
  const { kind } = action;
  const attributes = (given: unknown, destination: 'attributes' | 'activity' = 'attributes') => {
    const scrubbed = readAttributes('the attributes', context.scrub(given, destination));
    if (scrubbed) checkAttributes(scrubbed, { values: destination === 'attributes' });
    return scrubbed;
  };
  switch (action.kind) {
    case 'identify': {
      const timestamp = context.updateTime;
      return {
        kind,
        person: readPerson(action.person, PERSON),
        timestamp,
        attributes: readMeanings(attributes(action.attributes)),
      };
    }
    case 'unsubscribe':
      // No timestamp: Customer.io silently drops an update that looks old, and an opt-out must land.
      return { kind, person: readPerson(action.person, PERSON), attributes: { unsubscribed: true } };
    case 'deletePerson':
    case 'deleteAndSuppress':
      return { kind, person: readPerson(action.person, PERSON, readErasableId) };
    case 'merge':
      return {
        kind,
        person: readPerson(action.primary, RECIPIENT),
        secondary: readPerson(action.secondary, RECIPIENT),
      };
    case 'addDevice': {
      const { token, platform } = isRecord(action.device) ? action.device : {};
      if (platform !== 'ios' && platform !== 'android') throw invalid('the platform must be "ios" or "android"');
      return {
        kind,
        person: readPerson(action.person, PERSON),
        device: { token: readClean('the token', token), platform },
      };
    }
    case 'removeDevice':
      return {
        kind,
        person: readPerson(action.person, PERSON),
        device: { token: readClean('the token', action.token) },
      };
    case 'track':
    case 'page':
    case 'screen': {
      const person = readPerson(action.person, VISITOR);
      const name = readText(kind === 'page' ? 'the URL' : 'the name', action.name);
      if (kind === 'track') checkBytes('the name', name, LIMITS.eventNameBytes);
      const id = context.activityId(kind, person, name);
      return { kind, person, id, name, timestamp: context.time, attributes: attributes(action.attributes, 'activity') };
    }
    case 'upsertObject':
      return { kind, object: readObject(action.object), attributes: attributes(action.attributes) };
    case 'deleteObject':
      return { kind, object: readObject(action.object) };
    case 'relate':
    case 'unrelate': {
      const person = readPerson(action.person, PERSON);
      return { kind, person, object: readObject(action.object), attributes: attributes(action.attributes) };
    }
  }
}

/** Such a merge does nothing in Customer.io. But ordering would take the person for merged away, and skip their older events. */
export function mergesIntoSelf({ person, secondary }: Operation): boolean {
  return !!person && !!secondary && identifierKey(person) === identifierKey(secondary);
}

/** The operation as `POST /api/v2/batch` takes it. */
export function toWire(operation: Operation): Record<string, unknown> {
  const { kind, person, secondary, object, device, id, name, timestamp, attributes } = operation;
  const action = WIRE_ACTIONS[kind];
  if (!person) return { type: 'object', action, identifiers: object, attributes };
  const identifiers = toIdentifiers(person);
  if (secondary) return { type: 'person', action, primary: identifiers, secondary: toIdentifiers(secondary) };
  if (!object) return { type: 'person', action, identifiers, device, id, name, timestamp, attributes };
  const relationship = { identifiers: object, relationship_attributes: attributes };
  return { type: 'person', action, identifiers, cio_relationships: [relationship] };
}
