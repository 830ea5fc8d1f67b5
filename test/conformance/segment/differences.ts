// Where `forward` differs from Segment's destination on purpose. docs/segment.md lists each one under the same name.
// Each takes the operations that Segment sends for a call, and gives them as the relay should send them.
import { unixSeconds } from '../../../lib/values/dates.js';

const ACTIVITY = ['event', 'page', 'screen'];
const without = (map, ...keys: string[]) =>
  Object.fromEntries(Object.entries(map ?? {}).filter(([key]) => !keys.includes(key)));
const change = (sent, matches, edit) => sent.map((each) => (matches(each) ? { ...each, ...edit(each) } : each));
const isActivity = ({ action }) => ACTIVITY.includes(action);
const isProfile = ({ type, action }) => type === 'person' && action === 'identify';
const isObject = ({ type, action }) => type === 'object' && action.startsWith('identify');
const everywhere = (sent, edit) => change(sent, Boolean, ({ attributes }) => ({ attributes: edit(attributes ?? {}) }));

/** `ask` gives what Segment sends for another call. */
export const DIFFERENCES: Record<string, (sent, call, ask) => object[] | Promise<object[]>> = {
  'App lifecycle': async (sent, call, ask) => {
    if (!/^Application (Installed|Opened|Uninstalled)$/.test(call.event)) return sent;
    const [activity] = await ask({ ...call, event: 'Other' });
    return [{ ...activity, name: call.event }, ...sent];
  },
  'Events with no action': (sent, { event }) => (/^(User Unsuppressed|Report \w+ Event)$/.test(event) ? [] : sent),
  'Unnamed views': (sent, call, ask) => {
    const name = call.name ?? call.category;
    if (sent.length > 0 || !name) return sent;
    return ask({ ...call, type: 'screen', name }).then(([view]) => [{ ...view, action: call.type }]);
  },
  'Plain group traits': async (sent, call, ask) => {
    if (call.type !== 'group') return sent;
    const { objectAttributes, createdAt, created_at = createdAt, ...plain } = call.traits ?? {};
    const all = { ...plain, created_at, ...objectAttributes };
    const [{ attributes }] = await ask({ ...call, traits: { objectAttributes: JSON.parse(JSON.stringify(all)) } });
    return sent.map((each) => (isObject(each) ? { ...without(each, 'created_at'), attributes } : each));
  },
  'Anonymous profiles': (sent) =>
    change(sent, isObject, () => ({ action: 'identify' })).filter(
      (each) => isActivity(each) || !each.identifiers?.anonymous_id,
    ),
  'Anonymous id as an attribute': (sent) =>
    change(
      sent,
      (each) => !isProfile(each),
      ({ attributes }) => ({ attributes: without(attributes, 'anonymous_id') }),
    ),
  'Alias of a visitor': (sent, { previousId, anonymousId }) =>
    sent.flatMap((each) => {
      if (each.action !== 'merge' || !each.secondary.id) return each;
      const link = {
        type: 'person',
        action: 'identify',
        identifiers: each.primary,
        attributes: { anonymous_id: previousId },
      };
      return !anonymousId ? [link, each] : previousId === anonymousId ? link : each;
    }),
  'Traits in the context': (sent, { context }) =>
    change(sent, isProfile, ({ attributes }) => ({ attributes: { ...context?.traits, ...attributes } })),
  'The trait `id`': (sent) => change(sent, isProfile, ({ attributes }) => ({ attributes: without(attributes, 'id') })),
  'Device details': (sent) =>
    change(
      sent,
      ({ device }) => device,
      ({ device }) => ({ device: without(device, 'last_used', 'attributes') }),
    ),
  'Dates as ids': (sent, call) =>
    JSON.parse(JSON.stringify(sent), (key, value) =>
      key === 'object_id' && typeof value === 'number'
        ? (call.groupId ?? (call.traits ?? call.properties).objectId)
        : value,
    ),
  'Dates in relationships': async (sent, call, ask) => {
    if (call.type !== 'identify' || !call.traits?.objectId) return sent;
    const [, { attributes }] = await ask({ ...call, type: 'group', groupId: 'any' });
    return change(
      sent,
      ({ object }) => object,
      () => ({ attributes }),
    );
  },
  Milliseconds: (sent) =>
    everywhere(sent, (all) => (all.paid_at > 1e11 ? { ...all, paid_at: all.paid_at / 1000 } : all)),
  Privacy: (sent) => everywhere(sent, (all) => without(all, 'password')),
  'Ids and times': (sent, { timestamp }) =>
    change(sent, isProfile, () => ({ timestamp: unixSeconds(new Date(timestamp)) })).map((each) =>
      isActivity(each) ? { ...each, id: 'a ULID' } : each,
    ),
};
