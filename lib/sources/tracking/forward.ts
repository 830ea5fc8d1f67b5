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
} from '../../rules/actions.js';
import { toIdentifier } from '../../values/identifiers.js';
import { isRecord } from '../../values/json.js';
import { CALL_TYPES } from './call.js';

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
}

/** The usual actions for a tracking call. */
export function forward(call: TrackingCall, { objectType = 1 }: ForwardOptions = {}): Action[] {
  const { userId, anonymousId, previousId, context } = call;
  const known = toIdentifier('id', userId);
  const device = toIdentifier('anonymous_id', anonymousId)?.value;
  // A missing or placeholder user id is passed on, so that the checks on the action refuse it with a clear reason.
  const user = { id: userId ?? '' };
  const visitor = known || !device ? user : { anonymousId: device };
  const properties = call.properties ?? undefined;
  const firstText = (...values: unknown[]) =>
    values.find((value): value is string => typeof value === 'string' && value !== '') ?? '';

  switch (call.type) {
    case 'track':
      return [track(visitor, firstText(call.event).trim(), properties)];
    case 'page': {
      const shown = isRecord(context?.page) ? context.page : {};
      return [
        page(visitor, firstText(properties?.url, shown.url, call.name, properties?.name, properties?.path), properties),
      ];
    }
    case 'screen':
      return [screen(visitor, firstText(call.name, properties?.name), properties)];
    case 'identify': {
      // RudderStack's SDKs put the traits in the context. The trait `id` is left out, because Customer.io would take it
      // as a change of the person's id.
      const traits: Record<string, unknown> = { ...(isRecord(context?.traits) && context.traits), ...call.traits };
      delete traits.id;
      const email = toIdentifier('email', traits.email)?.value;
      if (!known && !email && device) return [];
      return [identify(known || !email ? user : { email }, { ...traits, ...(device && { anonymous_id: device }) })];
    }
    case 'group': {
      const { objectTypeId, object_type_id, relationshipAttributes, ...traits } = call.traits ?? {};
      const object = {
        type: (call.objectTypeId ?? objectTypeId ?? object_type_id ?? objectType) as Id,
        id: call.groupId ?? '',
      };
      const related = known ? [relate(user, object, (relationshipAttributes ?? undefined) as Attributes)] : [];
      return [upsertObject(object, traits), ...related];
    }
    case 'alias': {
      const previous = toIdentifier('id', previousId)?.value;
      if (known && previous === known.value) return [];
      if (device && (previous ?? device) === device) return [identify(user, { anonymous_id: device })];
      // If the call has no anonymous id to compare with, `previousId` may be an anonymous id or a user id. So both a
      // link and a merge are sent: Customer.io ignores the one that does not apply.
      const link = device ? [] : [identify(user, { anonymous_id: previous })];
      return [...link, merge(user, { id: previousId ?? '' })];
    }
    default:
      throw new TypeError('forward() takes a tracking call, with its "type"');
  }
}
