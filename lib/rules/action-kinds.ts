import { isRecord } from '../values/json.js';
import type { Action, MessageAction } from './actions.js';

/**
 * `destructive` covers deletes and merges, and also unsubscribing: a replay must not repeat any of them unless asked.
 */
export type ActionCategory = 'data' | 'destructive' | 'message';

export const CATEGORIES: Record<Action['kind'], ActionCategory> = {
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

export function isMessage(action: Action): action is MessageAction {
  return CATEGORIES[action.kind] === 'message' && action.kind !== 'publish';
}
