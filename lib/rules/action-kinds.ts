import { isRecord } from '../values/json.js';
import type { Action, MessageAction } from './actions.js';

/** What an action of each kind usually does. `identify` can be destructive too: see `destructiveEffectOf`. */
export const CATEGORIES: Record<Action['kind'], 'data' | 'destructive' | 'message'> = {
  identify: 'data',
  addDevice: 'data',
  track: 'data',
  page: 'data',
  screen: 'data',
  upsertObject: 'data',
  relate: 'data',
  unsubscribe: 'destructive',
  merge: 'destructive',
  removeDevice: 'destructive',
  deletePerson: 'destructive',
  deleteAndSuppress: 'destructive',
  deleteObject: 'destructive',
  unrelate: 'destructive',
  sendEmail: 'message',
  sendSms: 'message',
  sendPush: 'message',
  sendWhatsApp: 'message',
  sendInApp: 'message',
  sendInboxMessage: 'message',
  triggerBroadcast: 'message',
  publish: 'message',
};

export function isAction(value: unknown): value is Action {
  return isRecord(value) && typeof value.kind === 'string' && Object.hasOwn(CATEGORIES, value.kind);
}

/** The attribute that sets a person's subscription topics. Customer.io also takes it with a dotted path after it. */
export const PREFERENCES = 'cio_subscription_preferences';

/** Whether an attribute sets one or more of a person's topics. */
export function isTopic(attribute: string): boolean {
  return attribute === PREFERENCES || attribute.startsWith(`${PREFERENCES}.`);
}

/**
 * What an action does that must not be done unasked, if anything. It goes by what the action does and not by its kind:
 * `identify(person, { unsubscribed: true })` is as much an opt-out as `unsubscribe(person)`.
 */
export function destructiveEffectOf(action: Action): 'delete' | 'consent' | 'topics' | undefined {
  if (action.kind === 'unsubscribe') return 'consent';
  if (CATEGORIES[action.kind] === 'destructive') return 'delete';
  const attributes = action.kind === 'identify' && isRecord(action.attributes) ? action.attributes : {};
  if (attributes.unsubscribed !== undefined) return 'consent';
  const setsTopics = Object.keys(attributes).some(
    (name) => name.startsWith(PREFERENCES) && attributes[name] !== undefined,
  );
  return setsTopics ? 'topics' : undefined;
}

export function isMessage(action: Action): action is MessageAction {
  return CATEGORIES[action.kind] === 'message' && action.kind !== 'publish';
}
