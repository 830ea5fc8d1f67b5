import * as z from 'zod';
import {
  identify,
  merge,
  page,
  relate,
  screen,
  track,
  upsertObject,
  type Action,
  type Attributes,
  type Id,
  type ObjectRef,
  type Recipient,
  type Visitor,
} from '../../rules/actions.js';
import { toIdentifier } from '../../values/identifiers.js';
import { isRecord } from '../../values/json.js';
import { CALL_TYPES, emptyListAsMap, withEmptyMaps } from './call.js';
import {
  deviceIn,
  lifecycleActions,
  personFor,
  SEMANTIC_EVENTS,
  withCreatedAt,
  withUnixDates,
} from './like-segment.js';
import { isWithheld, nameOfView } from './not-forwarded.js';

const id = z.union([z.string(), z.number()]).nullish();
const text = z.string().nullish();
const fields = z.record(z.string(), z.unknown()).nullish();

/** The `data` of a tracking call. Extend it to make a schema for one event. Unknown fields pass. */
export const TrackingCall = z.looseObject({
  type: z.enum(CALL_TYPES),
  userId: id,
  anonymousId: id,
  groupId: id,
  previousId: id,
  event: text,
  name: text,
  properties: fields,
  traits: fields,
  context: fields,
});
export type TrackingCall = z.infer<typeof TrackingCall>;

export interface ForwardOptions {
  /** The object type of a `group` call that names none. Default 1. */
  objectType?: Id;
  /**
   * Maps a call as Segment's Customer.io destination does. Among other things, `createdAt` becomes `created_at`, and a
   * track call named `User Deleted` deletes the person.
   */
  like?: 'segment';
}

/** A call, and what its ids mean under the options. */
interface Reading {
  call: TrackingCall;
  likeSegment: boolean;
  /** A missing or placeholder user id is passed on, so that the checks on the action refuse it with a clear reason. */
  user: Recipient;
  /** The clean user id and anonymous id, where the call has real ones. */
  userId?: string;
  anonymousId?: string;
  personWith: (id: Id) => Recipient;
  /** The object with this id, whose type is in these traits or properties. */
  objectWith: (id: unknown, fields?: Attributes | null) => ObjectRef;
  /** Turns a map from the call into attributes. */
  convert: (fields: unknown) => Attributes | undefined;
}

/** The usual actions for a tracking call. */
export function forward(given: TrackingCall, { objectType = 1, like }: ForwardOptions = {}): Action[] {
  if (!CALL_TYPES.includes(given?.type)) throw new TypeError('forward() takes a tracking call, with its "type"');
  if (like !== undefined && like !== 'segment') throw new TypeError(`forward() takes only like: 'segment'`);
  if (isWithheld(given)) return [];
  const [call, likeSegment] = [withEmptyMaps(given), like === 'segment'];
  const personWith = likeSegment ? personFor : (id: Id) => ({ id });
  return BY_TYPE[call.type]({
    call,
    likeSegment,
    user: personWith(call.userId ?? ''),
    userId: toIdentifier('id', call.userId)?.value,
    anonymousId: toIdentifier('anonymous_id', call.anonymousId)?.value,
    personWith,
    objectWith(id, fields) {
      const types = [fields?.objectTypeId, fields?.object_type_id];
      const [first, second] = likeSegment ? types.reverse() : types;
      return { type: call.objectTypeId ?? first ?? second ?? objectType, id: id ?? '' } as ObjectRef;
    },
    convert: (fields) =>
      likeSegment && isRecord(fields) ? withUnixDates(fields) : (emptyListAsMap(fields ?? undefined) as Attributes),
  });
}

const BY_TYPE: Record<TrackingCall['type'], (reading: Reading) => Action[]> = {
  track: forwardTrack,
  page: forwardView,
  screen: forwardView,
  identify: forwardIdentify,
  group: forwardGroup,
  alias: forwardAlias,
};

function visitorOf({ user, userId, anonymousId }: Reading): Visitor {
  return userId || !anonymousId ? user : { anonymousId };
}

function forwardTrack(reading: Reading): Action[] {
  const { call, likeSegment, user, userId, objectWith, convert } = reading;
  const event = typeof call.event === 'string' ? call.event.trim() : '';
  const activity = track(visitorOf(reading), event, convert(call.properties));
  if (!likeSegment) return [activity];
  const object = objectWith(call.properties?.objectId, call.properties);
  const targets = { user, object, device: deviceIn(call.context) };
  if (!SEMANTIC_EVENTS.has(event)) return [activity, ...(userId ? lifecycleActions(event, targets) : [])];
  const toAction = SEMANTIC_EVENTS.get(event);
  return toAction ? [toAction(targets)] : [];
}

function forwardView(reading: Reading): Action[] {
  const { call, convert } = reading;
  const name = nameOfView(call);
  return name ? [(call.type === 'page' ? page : screen)(visitorOf(reading), name, convert(call.properties))] : [];
}

/** The traits that say how to relate an object, and so are not sent as attributes. */
const RELATING = ['objectTypeId', 'object_type_id', 'relationshipAttributes'];

function without(fields: Attributes, keys: readonly string[]): Attributes {
  return Object.fromEntries(Object.entries(fields).filter(([key]) => !keys.includes(key)));
}

function forwardIdentify({ call, likeSegment, user, userId, anonymousId, objectWith, convert }: Reading): Action[] {
  // RudderStack's SDKs put the traits in the context. The trait `id` is left out, because Customer.io would take it as a
  // change of the person's id.
  const traits = without({ ...(isRecord(call.context?.traits) && call.context.traits), ...call.traits }, ['id']);
  const email = toIdentifier('email', traits.email)?.value;
  if (!userId && !email && anonymousId) return [];
  const person = userId || !email ? user : { email };
  const link = anonymousId && { anonymous_id: anonymousId };
  if (!likeSegment) return [identify(person, { ...traits, ...link })];
  const related = traits.objectId
    ? [relate(person, objectWith(traits.objectId, traits), convert(traits.relationshipAttributes))]
    : [];
  return [identify(person, { ...convert(withCreatedAt(without(traits, RELATING))), ...link }), ...related];
}

function forwardGroup({ call, likeSegment, user, userId, objectWith, convert }: Reading): Action[] {
  const traits = call.traits ?? {};
  const object = objectWith(call.groupId, traits);
  const related = userId ? [relate(user, object, convert(traits.relationshipAttributes))] : [];
  if (!likeSegment) return [upsertObject(object, without(traits, RELATING)), ...related];
  const nested = emptyListAsMap(traits.objectAttributes);
  const attributes = isRecord(nested)
    ? { ...withCreatedAt(without(traits, ['objectAttributes'])), ...nested }
    : withCreatedAt(traits);
  return [upsertObject(object, withUnixDates(without(attributes, RELATING))), ...related];
}

function forwardAlias({ call, user, userId, anonymousId, personWith }: Reading): Action[] {
  const previous = toIdentifier('id', call.previousId)?.value;
  if (userId && previous === userId) return [];
  if (anonymousId && (previous ?? anonymousId) === anonymousId) return [identify(user, { anonymous_id: anonymousId })];
  const merged = personWith(call.previousId ?? '');
  if (user.email && user.email.toLowerCase() === merged.email?.toLowerCase()) return [];
  // If the call has no anonymous id to compare with, `previousId` may be an anonymous id or a user id. So both a link
  // and a merge are sent: Customer.io ignores the one that does not apply.
  const link = anonymousId || merged.id === undefined ? [] : [identify(user, { anonymous_id: previous })];
  return [...link, merge(user, merged)];
}
