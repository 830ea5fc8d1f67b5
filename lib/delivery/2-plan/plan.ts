import { readText } from '../../customerio/arguments.js';
import { reachesNobody, toMessage, type Message } from '../../customerio/messages.js';
import { toOperation, type Operation, type OperationContext } from '../../customerio/operations.js';
import { deriveUlid } from '../../customerio/ulid.js';
import { CATEGORIES, destructiveEffectOf, isMessage } from '../../rules/action-kinds.js';
import type { Action } from '../../rules/actions.js';
import type { Policy } from '../../rules/policies.js';
import type { Removal, Scrub } from '../../rules/privacy.js';
import { matchesType, type RelayEvent, type Rule } from '../../rules/rule.js';
import { COMMAND_RULES } from '../../sources/commands.js';
import { DELIVERY_FAILED_EVENT, TEST_EVENT } from '../../sources/smp.js';
import { isTracking, type Source } from '../../sources/source.js';
import type { Envelope, Replay } from '../../store/queue/envelope.js';
import { MAX_PUBLISHED_BYTES, type Publication } from '../../store/topic/topic.js';
import { unixSeconds } from '../../values/dates.js';
import { EventFault, messageOf } from '../../values/faults.js';
import { asGiven, identifierKey, type Identifier } from '../../values/identifiers.js';
import { asciiJson } from '../../values/json.js';
import type { IgnoreReason } from '../outcome.js';

/** What an event is to send: its actions, after the privacy settings and Customer.io's limits have been applied. */
export interface Plan {
  operations: Operation[];
  messages: Message[];
  publications: Publication[];
  /** What the privacy settings dropped or hashed. */
  removals: Removal[];
  /** For `preview`: what may be a mistake, though it stops nothing. */
  warnings: string[];
  /** How many actions a replay left out, because it lacked --send-messages or --allow-destructive. */
  heldBack: number;
}

export function emptyPlan(): Plan {
  return { operations: [], messages: [], publications: [], removals: [], warnings: [], heldBack: 0 };
}

export function actionsIn({ operations, messages, publications }: Plan): object[] {
  return [...operations, ...messages, ...publications];
}

/** `*` matches only SMP's events and Customer.io's reports. So turning on another source gives no old rule new events. */
export function rulesFor(source: Source, type: string, rules: readonly Rule[]): Rule[] {
  return (source === 'import' || source === 'erase' ? COMMAND_RULES : rules).filter(
    (rule) => matchesType(rule.type, type) && (rule.type !== '*' || source === 'smp' || source === 'customerio'),
  );
}

export function whyNoActions(type: string, matchingRules: number): IgnoreReason {
  if (type === TEST_EVENT) return 'webhook-test';
  if (type === DELIVERY_FAILED_EVENT) return 'smp-delivery-failed';
  return matchingRules === 0 ? 'no-rule' : 'no-action';
}

function isHeldBack(action: Action, { messages, destructive }: Replay): boolean {
  return CATEGORIES[action.kind] === 'message' ? !messages : !destructive && !!destructiveEffectOf(action);
}

/** Throws an `EventFault` if any action fails a check, so that an event sends all of them or none. */
export function toPlan(
  actions: readonly Action[],
  event: Omit<RelayEvent, 'data'> & { idempotencyKey?: string; happenedAt?: Date },
  { source, replay, receivedAt = new Date() }: Pick<Envelope, 'source' | 'replay'> & { receivedAt?: Date },
  scrub: Scrub,
  policy: Policy = (action) => action,
): Plan {
  const plan = emptyPlan();
  const repeats = new Map<string, number>();
  const identities = new Set<string>();
  const warnUndefined = (path: string) =>
    plan.warnings.push(`"${path}" is undefined, and is not sent; is a field's name mistyped?`);
  // Customer.io ignores a ULID that it has seen. With the source in it, a browser cannot block an SMP event's activity by
  // copying its id. The first release's sources are left out, because their ULIDs must not change.
  const ulidParts = [...(isTracking(source) || source === 'sync' ? [source] : []), event.idempotencyKey ?? event.id];
  function nextId(...parts: string[]): string {
    const name = JSON.stringify(parts);
    const repeat = repeats.get(name) ?? 0;
    repeats.set(name, repeat + 1);
    return deriveUlid(...ulidParts, name, String(repeat));
  }
  // A time after the event's arrival comes from a wrong clock or time zone. Customer.io would hold it against later events.
  const timestampOf = (time: Date) => unixSeconds(Math.min(Number(time), Number(receivedAt)));
  const context: OperationContext = {
    time: timestampOf(event.happenedAt ?? event.createdAt),
    // An imported row's time may be older than the profile's last update, and Customer.io would silently drop it.
    updateTime: source === 'import' ? undefined : timestampOf(event.createdAt),
    scrub: (value, destination) => scrub(value, destination, plan.removals, warnUndefined),
    activityId: (kind, person, name) => nextId(kind, identifierKey(asGiven(person)), name),
  };

  function add(action: Action): void {
    if (replay && isHeldBack(action, replay)) {
      plan.heldBack++;
    } else if (action.kind === 'publish') {
      const name = readText('the name', action.name);
      const data = scrub(action.data ?? {}, 'message', plan.removals, warnUndefined);
      const message = {
        id: nextId('publish', source, name),
        eventId: event.id,
        name,
        createdAt: (event.happenedAt ?? event.createdAt).toISOString(),
        data,
      };
      if (asciiJson(message).length > MAX_PUBLISHED_BYTES)
        throw new EventFault('over-limit', 'the message is over the 256,000 bytes that SNS allows. Publish less.');
      plan.publications.push({ message, attributes: { name, type: event.type, source } });
    } else if (isMessage(action)) {
      const message = toMessage(
        action,
        (data) => scrub(data, 'message', plan.removals, warnUndefined),
        (text) => plan.warnings.push(`${action.kind}: ${text}`),
      );
      const identity = JSON.stringify(message.identity);
      if (!identities.has(identity) && !reachesNobody(message)) plan.messages.push(message);
      identities.add(identity);
    } else {
      plan.operations.push(toOperation(action, context));
    }
  }

  for (const action of actions) {
    try {
      add(policy(action, (text) => plan.warnings.push(`${action.kind}: ${text}`)));
    } catch (error) {
      if (error instanceof EventFault) throw new EventFault(error.reason, `${action.kind}: ${error.message}`);
      throw new EventFault('invalid-action', `${action.kind}: its arguments could not be read`, messageOf(error));
    }
  }
  // A broadcast reaches only the people that Customer.io has already applied, and a push only the devices.
  for (const message of plan.messages)
    message.needsData = plan.operations.some(
      ({ kind }) => message.channel === 'broadcast' || (message.channel === 'push' && kind === 'addDevice'),
    );
  return plan;
}

/** A line for each thing that a plan sends. */
export function describePlan({ operations, messages, publications }: Plan): string[] {
  const who = (person?: Identifier) => person && `${person.kind}:${person.value}`;
  const json = (value?: object) => value && Object.keys(value).length > 0 && JSON.stringify(value);
  return [
    ...operations.map(({ kind, person, secondary, object, device, name, attributes }) => [
      kind,
      who(person),
      who(secondary),
      object && `${object.object_type_id}/${object.object_id}`,
      name,
      json(device),
      json(attributes),
    ]),
    ...messages.map((message) => [
      message.channel,
      message.template,
      'to',
      message.person ? (message.to?.value ?? who(message.person)) : 'its audience',
      json(message.data),
    ]),
    ...publications.map(({ message }) => ['publish', message.name, JSON.stringify(message.data)]),
  ].map((words) => words.filter(Boolean).join(' '));
}
