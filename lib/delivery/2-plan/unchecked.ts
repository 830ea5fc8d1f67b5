// Erasure must know whom a rule named even when nothing is sent, as when an action fails its checks or is held back.
// The arguments of such an action may be anything, so they are read here without any check.
import { identifiersIn } from '../../customerio/arguments.js';
import type { Action } from '../../rules/actions.js';
import { toIdentifier, type Identifier } from '../../values/identifiers.js';
import { isRecord } from '../../values/json.js';

export interface UncheckedAction {
  kind: Action['kind'];
  person?: Identifier;
  /** Who a merge would fold into `person`. */
  secondary?: Identifier;
  attributes?: Record<string, unknown>;
  /** Every identifier in its person, its `to` and its audience. */
  named: Identifier[];
  /** All of its arguments as plain JSON, in which further people may be found. */
  content: unknown;
}

export function readUnchecked(action: Action): UncheckedAction {
  const content = plainCopy(action);
  const { person, primary, secondary, attributes, to, audience } = content;
  const [people, merged] = [identifiersIn(person ?? primary), identifiersIn(secondary)];
  const ids = isRecord(audience) && Array.isArray(audience.ids) ? audience.ids : [];
  const phone = action.kind === 'sendEmail' ? [] : identifiersIn({ phone: to });
  return {
    kind: action.kind,
    person: people[0],
    secondary: merged[0],
    attributes: isRecord(attributes) ? attributes : undefined,
    named: [...people, ...merged, ...phone, ...ids.flatMap((id) => toIdentifier('id', id) ?? [])],
    content,
  };
}

/** Leaves out attachments, a value that holds itself, and any argument that cannot be read at all. */
function plainCopy(action: Action): Record<string, unknown> {
  const copy: Record<string, unknown> = {};
  for (const name of Object.keys(action).filter((key) => key !== 'attachments')) {
    const seen = new Set<unknown>();
    const replace = (_key: string, value: unknown) => {
      if (typeof value === 'bigint') return String(value);
      return typeof value !== 'object' || (!seen.has(value) && seen.add(value)) ? value : undefined;
    };
    try {
      copy[name] = JSON.parse(JSON.stringify(action[name as keyof Action], replace));
    } catch {
      // It is undefined, nests too deep, or has a getter that throws.
    }
  }
  return copy;
}
