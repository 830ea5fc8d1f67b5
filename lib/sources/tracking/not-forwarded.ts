// The calls for which `forward` gives no action, and the reason that each is then ignored with.
import { isRecord } from '../../values/json.js';
import { SEMANTIC_EVENTS } from './like-segment.js';

type Call = Record<string, unknown>;

/** Matches the names that Segment and RudderStack give the destination, once all but their letters are taken out. */
const DESTINATION = /^(actions)?customerio(actions)?$/;

/** Whether the call's `integrations` keeps it from Customer.io. An entry for Customer.io overrides the one for `All`. */
export function isWithheld({ integrations }: Call): boolean {
  const entries = Object.entries(isRecord(integrations) ? integrations : {});
  const choicesFor = (name: RegExp) =>
    entries.flatMap(([key, value]) =>
      value !== null && name.test(key.toLowerCase().replace(/[^a-z]/g, '')) ? value !== false : [],
    );
  const own = choicesFor(DESTINATION);
  return (own.length > 0 ? own : choicesFor(/^all$/)).includes(false);
}

/** The best name that a page or screen call has, if it has any. */
export function nameOfView({ type, name, category, properties, context }: Call): string | undefined {
  const mapOf = (value: unknown) => (isRecord(value) ? value : {});
  const [own, shown] = [mapOf(properties), mapOf(mapOf(context)[type === 'page' ? 'page' : 'screen'])];
  const names =
    type === 'page' ? [own.url, shown.url, name, own.name, own.path, shown.path] : [name, own.name, shown.name];
  return [...names, own.title, shown.title, category, own.category].find(
    (value): value is string => typeof value === 'string' && value.trim() !== '',
  );
}

export type NotForwarded = 'withheld' | 'unnamed' | 'unsupported';

/** For a call whose rules gave no action: the reason, if the call itself shows one. */
export function whyNotForwarded(call: Call): NotForwarded | undefined {
  if (isWithheld(call)) return 'withheld';
  if (call.type === 'page' || call.type === 'screen') return nameOfView(call) ? undefined : 'unnamed';
  const event = call.type === 'track' ? String(call.event).trim() : '';
  return SEMANTIC_EVENTS.has(event) && !SEMANTIC_EVENTS.get(event) ? 'unsupported' : undefined;
}
