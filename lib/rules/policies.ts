// Policies limit the actions of events that cannot be fully trusted: a browser's calls and a sync's rows.
import { EventFault, safeName } from '../values/faults.js';
import { cleanIdentifier } from '../values/identifiers.js';
import { isRecord } from '../values/json.js';
import { foldKey } from '../values/text.js';
import { destructiveEffectOf, isMessage } from './action-kinds.js';
import type { Action } from './actions.js';
import type { Settings } from './config.js';
import { REDIRECTING } from './privacy.js';

/**
 * Gives the action, or as much of it as is allowed. If none of it is, a policy throws an `EventFault`, or gives
 * undefined where the event's other actions may go on without it.
 */
export type Policy = (action: Action, warn: (text: string) => void) => Action | undefined;

const ACTIVITY = ['track', 'page', 'screen'];
const PROFILES = ['identify', 'upsertObject', 'relate'];
const DEVICES = ['addDevice', 'removeDevice'];
/** A browser may not set these attributes, which say who a person is, or where and whether messages go to them. */
const PROTECTED_ATTRIBUTES = /^(id|email|phone|phone_?hash|unsubscribed|cio_.*)$/i;

const notAllowed = (why: string) => new EventFault('not-allowed', why);

/** Anyone can send a browser event, under any user id. */
export function browserPolicy({ tracking }: Settings, type: string): Policy {
  return (action, warn) => {
    if (action.kind === 'publish') return action;
    // A mobile SDK sends these events unasked, and `forward` cannot tell which key they came with. Their activity counts.
    if (type.startsWith('browser.track.Application ') && DEVICES.includes(action.kind))
      return void warn("a browser event may not change a person's devices, so that is left out");
    const isActivity = ACTIVITY.includes(action.kind);
    if (!isActivity && !PROFILES.includes(action.kind)) throw notAllowed('a browser event may not do this');
    if (!isActivity && !tracking?.browser?.profiles)
      throw notAllowed('a browser event may do this only with tracking.browser.profiles');
    const { person, attributes } = action as { person?: object; attributes?: unknown };
    // Naming a person by email or phone would create a profile with that address, which campaigns could then message.
    if (
      Object.entries(person ?? {}).some(([key, value]) => value !== undefined && key !== 'id' && key !== 'anonymousId')
    )
      throw notAllowed('a browser event may name a person only by id or anonymousId');
    if (!isRecord(attributes)) return action;
    const kept = Object.entries(attributes).filter(([name]) => {
      const barred = isActivity
        ? REDIRECTING.map(foldKey).includes(foldKey(name))
        : PROTECTED_ATTRIBUTES.test(cleanIdentifier(name));
      if (barred) warn(`a browser event may not set "${safeName(name)}", so that is left out`);
      return !barred;
    });
    return { ...action, attributes: Object.fromEntries(kept) } as Action;
  };
}

/**
 * A sync's first run sends every row, so its rules may send messages or delete only if its `allow` setting says so.
 * `allowedThen` is that setting when the row was queued. A row that was still on the queue when the sync was allowed more,
 * as during a pause, must not do more before a person has run the sync.
 */
export function syncPolicy({ syncs }: Settings, type: string, allowedThen?: unknown): Policy {
  const { allow = [] } = syncs.find(({ model }) => `sync.${model}` === type) ?? {};
  return (action) => {
    // Keeping topics in step with a model is an ordinary job for a sync, and needs no `allow`.
    const effect = destructiveEffectOf(action);
    const needs = isMessage(action) ? 'messages' : effect && effect !== 'topics' && 'destructive';
    if (needs && !allow.includes(needs)) throw notAllowed(`a sync may do this only with allow: ['${needs}']`);
    if (needs && Array.isArray(allowedThen) && !allowedThen.includes(needs))
      throw notAllowed(
        `this row was queued before its sync had allow: ['${needs}']; replay it if that is what you want`,
      );
    return action;
  };
}
