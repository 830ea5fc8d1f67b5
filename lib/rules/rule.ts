import type { StandardSchemaV1 } from '@standard-schema/spec';
import { EventFault, messageOf, safeName } from '../values/faults.js';
import { isLongInteger, isRecord } from '../values/json.js';
import { joinLists } from '../values/lists.js';
import { isAction } from './action-kinds.js';
import type { Action } from './actions.js';

/** What a rule is given. */
export interface RelayEvent<Data = unknown> {
  id: string;
  type: string;
  createdAt: Date;
  data: Data;
}

/** A rule's second argument. */
export interface RuleContext {
  /** The values of the config's `secrets`, by name. Reading one that is not set makes the event wait. */
  secrets: Readonly<Record<string, string>>;
}

type Returned = readonly Action[] | Promise<readonly Action[]>;
export type ToActions<Data> = (event: RelayEvent<Data>, context: RuleContext) => Returned;

export interface Rule {
  type: string;
  schema?: StandardSchemaV1;
  toActions: (event: RelayEvent, context?: RuleContext) => Returned;
}

/** A rule for events of one type, or of every type under a prefix such as `project.*`. */
export function on<Schema extends StandardSchemaV1>(
  type: string,
  schema: Schema,
  toActions: ToActions<StandardSchemaV1.InferOutput<Schema>>,
): Rule;
export function on(type: string, toActions: ToActions<unknown>): Rule;
export function on(type: string, second: StandardSchemaV1 | ToActions<unknown>, third?: ToActions<unknown>): Rule {
  return third === undefined
    ? { type, toActions: second as Rule['toActions'] }
    : { type, schema: second as StandardSchemaV1, toActions: third as Rule['toActions'] };
}

export function matchesType(pattern: string, type: string): boolean {
  return pattern.endsWith('*') ? type.startsWith(pattern.slice(0, -1)) : pattern === type;
}

/**
 * The actions of every given rule, in the rules' order. Rejects with an `EventFault`. Each action is also added to
 * `returned` as soon as its rule ends, so the caller has it even if another rule fails.
 */
export async function runRules(
  rules: readonly Rule[],
  { id, type, createdAt, data }: RelayEvent,
  context: RuleContext,
  returned: Action[],
): Promise<Action[]> {
  // Each rule gets its own copy of the event, so a rule that changes it cannot affect another rule.
  const ownData = () => (rules.length > 1 ? structuredClone(data) : data);
  const ownCopy = () => ({ id, type, createdAt: new Date(createdAt.getTime()), data: ownData() });
  return joinLists(await Promise.all(rules.map((rule) => runRule(rule, ownCopy(), context, returned))));
}

async function runRule(rule: Rule, event: RelayEvent, context: RuleContext, returned: Action[]): Promise<Action[]> {
  const name = `the rule for "${rule.type}"`;
  let actions: unknown;
  try {
    const checking = rule.schema?.['~standard'].validate(event.data) ?? { value: event.data };
    // Awaiting only a real promise keeps a synchronous rule synchronous, so that a watchdog can interrupt it.
    const checked = checking instanceof Promise ? await checking : checking;
    if (checked.issues) throw schemaFault(name, checked.issues, event.data);
    actions = await rule.toActions({ ...event, data: withOptOuts(checked.value, event) }, context);
  } catch (error) {
    throw error instanceof EventFault ? error : new EventFault('rule-failed', `${name} threw`, messageOf(error), error);
  }
  const valid = (Array.isArray(actions) ? actions : [actions]).filter(isAction);
  for (const action of valid) returned.push(action);
  if (Array.isArray(actions) && valid.length === actions.length) return valid;
  throw new EventFault('invalid-action', `${name} must return a list of actions; return [] for none`);
}

/**
 * A tracking call opts out of a destination in its `integrations`. A schema such as `z.object` strips the keys that it
 * does not list, and `forward` would then send the call. So a call that has an opt-out gets its `integrations` back.
 */
function withOptOuts(checked: unknown, { type, data }: RelayEvent): unknown {
  const integrations = isRecord(data) && data.integrations;
  if (!isRecord(integrations) || !Object.values(integrations).includes(false)) return checked;
  const isCall = /^(server|browser)\./.test(type) && isRecord(checked) && 'type' in checked;
  return isCall ? { ...checked, integrations } : checked;
}

function schemaFault(name: string, issues: readonly StandardSchemaV1.Issue[], data: unknown): EventFault {
  const shown = issues.slice(0, 5).map(({ path = [], message }) => {
    const keys = path.map((part) => (typeof part === 'object' ? part.key : part));
    const value = keys.reduce<unknown>((parent, key) => (Object(parent) as Record<PropertyKey, unknown>)[key], data);
    return { path: ['data', ...keys.map(safeName)].join('.'), message, long: isLongInteger(value) };
  });
  const advice = shown.some(({ long }) => long)
    ? ' (an integer too long for a JavaScript number arrives as text, so declare it as z.union([z.number(), z.string()]))'
    : '';
  const refuses = (what: string) => `the schema of ${name} refuses ${what}${advice}`;
  const paths = [...new Set(shown.map(({ path }) => path))].join(', ');
  return new EventFault(
    'schema',
    refuses(paths),
    refuses(shown.map(({ path, message }) => `${path}: ${message}`).join('; ')),
  );
}
