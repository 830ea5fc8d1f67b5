import { readText } from '../../customerio/arguments.js';
import { changesConsent } from '../../customerio/consent.js';
import { LIMITS } from '../../customerio/limits.js';
import { reachesNobody, toMessage, type Message } from '../../customerio/messages.js';
import { mergesIntoSelf, toOperation, type Operation, type OperationContext } from '../../customerio/operations.js';
import { deriveUlid } from '../../customerio/ulid.js';
import { CATEGORIES, destructiveEffectOf, isMessage } from '../../rules/action-kinds.js';
import type { Action } from '../../rules/actions.js';
import type { Policy } from '../../rules/policies.js';
import type { Removal, Scrub } from '../../rules/privacy.js';
import { matchesType, type RelayEvent, type Rule } from '../../rules/rule.js';
import { COMMAND_RULES } from '../../sources/commands.js';
import type { Parsed } from '../../sources/parse.js';
import { DELIVERY_FAILED_EVENT, TEST_EVENT } from '../../sources/smp.js';
import { isSender, isTracking, type Source } from '../../sources/source.js';
import type { ActionArguments } from '../../store/archive/actions.js';
import type { Envelope, Replay } from '../../store/queue/envelope.js';
import { MAX_PUBLISHED_BYTES, type Publication } from '../../store/topic/topic.js';
import { unixSeconds } from '../../values/dates.js';
import { EventFault, messageOf } from '../../values/faults.js';
import { asGiven, identifierKey } from '../../values/identifiers.js';
import { asciiJson } from '../../values/json.js';
import type { IgnoreReason } from '../outcome.js';
import { messageArguments, operationArguments, personArgument, publicationArguments } from './recorded-arguments.js';
import { readUnchecked, type UncheckedAction } from './unchecked.js';

export type Sendable = Operation | Message | Publication;

/** One action that a rule returned, for the event's record. */
export interface PlannedAction {
  arguments: ActionArguments;
  /** What is sent for it, under which `Job.results` has its result. */
  item?: Sendable;
  /** A replay lacked the flag for it, a policy left it out, or it would do nothing, as a broadcast to an empty list. */
  isHeldBack?: boolean;
  /** An earlier action of the same event asked for the same message. */
  isRepeat?: boolean;
}

/** What an event is to send: its actions, after the privacy settings and Customer.io's limits have been applied. */
export interface Plan {
  operations: Operation[];
  messages: Message[];
  publications: Publication[];
  /** Every action that the rules returned, in their order. */
  actions: PlannedAction[];
  /** The actions that are in none of the first three lists. Erasure must still know whom they name. */
  unsent: UncheckedAction[];
  /** Why nothing at all is to be sent, if a rule or an action failed. */
  fault?: EventFault;
  /** What the privacy settings dropped or hashed. */
  removals: Removal[];
  /** For `preview`: what may be a mistake, though it stops nothing. */
  warnings: string[];
  /** How many actions were left out by a policy, or by a replay that lacked --send-messages or --allow-destructive. */
  heldBack: number;
}

export function emptyPlan(): Plan {
  return {
    operations: [],
    messages: [],
    publications: [],
    actions: [],
    unsent: [],
    removals: [],
    warnings: [],
    heldBack: 0,
  };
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

type ParsedEvent = { event: Omit<RelayEvent, 'data'> } & Partial<Pick<Parsed, 'idempotencyKey' | 'happenedAt'>>;

/** After this many of an event's actions have failed their checks, the rest are not checked. */
const MAX_FAULTS = 100;

/** If any action fails a check, the plan has a `fault` and sends nothing. So an event sends all its actions or none. */
export function toPlan(
  actions: readonly Action[],
  { event, idempotencyKey = event.id, happenedAt = event.createdAt }: ParsedEvent,
  { source, replay, receivedAt = new Date() }: Pick<Envelope, 'source' | 'replay'> & { receivedAt?: Date },
  scrub: Scrub,
  policy: Policy = (action) => action,
): Plan {
  const plan = emptyPlan();
  const repeats = new Map<string, number>();
  const messages = new Map<string, Message>();
  const warnUndefined = (path: string) =>
    plan.warnings.push(`"${path}" is undefined, and is not sent; is a field's name mistyped?`);
  // Customer.io ignores a ULID that it has seen. With the source in it, a browser cannot block an SMP event's activity by
  // copying its id. The first release's sources are left out, because their ULIDs must not change.
  const ulidParts =
    isTracking(source) || source === 'sync' || isSender(source) ? [source, idempotencyKey] : [idempotencyKey];
  function nextId(...parts: string[]): string {
    const name = JSON.stringify(parts);
    const repeat = repeats.get(name) ?? 0;
    repeats.set(name, repeat + 1);
    return deriveUlid(...ulidParts, name, String(repeat));
  }
  // A time after the event's arrival comes from a wrong clock or time zone. Customer.io would hold it against later events.
  const timestampOf = (time: Date) => unixSeconds(Math.min(time.getTime(), receivedAt.getTime()));
  const context: OperationContext = {
    time: timestampOf(happenedAt),
    // An imported row's time may be older than the profile's last update, and Customer.io would silently drop it.
    updateTime: source === 'import' ? undefined : timestampOf(event.createdAt),
    scrub: (value, destination) => scrub(value, destination, plan.removals, warnUndefined),
    activityId: (kind, person, name) => nextId(kind, identifierKey(asGiven(person)), name),
  };

  /** Throws if Customer.io or SNS would refuse the action. */
  function check(action: Action): { item: Sendable; arguments: ActionArguments } {
    const scrubData = (data: unknown) => scrub(data, 'message', plan.removals, warnUndefined);
    if (action.kind === 'publish') {
      const name = readText('the name', action.name);
      const message = {
        id: nextId('publish', source, name),
        eventId: event.id,
        name,
        createdAt: happenedAt.toISOString(),
        data: scrubData(action.data ?? {}),
      };
      if (asciiJson(message).length > MAX_PUBLISHED_BYTES)
        throw new EventFault('over-limit', 'the message is over the 256,000 bytes that SNS allows. Publish less.');
      const item = { message, attributes: { name, type: event.type, source } };
      return { item, arguments: publicationArguments(item, scrub) };
    }
    if (isMessage(action)) {
      const item = toMessage(action, scrubData, (text) => plan.warnings.push(`${action.kind}: ${text}`));
      return { item, arguments: messageArguments(action, item, scrub) };
    }
    const item = toOperation(action, context);
    return { item, arguments: operationArguments(item, scrub) };
  }

  /** The action is checked only so that its arguments can be recorded. A failed check does not kill the event. */
  function holdBack(action: Action): PlannedAction {
    plan.heldBack++;
    plan.unsent.push(readUnchecked(action));
    try {
      return { arguments: check(action).arguments, isHeldBack: true };
    } catch {
      return { ...withoutContent(action, scrub), isHeldBack: true };
    }
  }

  function add(action: Action): PlannedAction {
    const planned = check(action);
    const { item } = planned;
    if ('kind' in item ? mergesIntoSelf(item) : !('message' in item) && reachesNobody(item)) {
      plan.unsent.push(readUnchecked(action));
      return { arguments: planned.arguments, isHeldBack: true };
    }
    if ('kind' in item) plan.operations.push(item);
    else if ('message' in item) plan.publications.push(item);
    else {
      const first = messages.get(JSON.stringify(item.identity));
      if (first) {
        plan.unsent.push(readUnchecked(action));
        return { ...planned, item: first, isRepeat: true };
      }
      messages.set(JSON.stringify(item.identity), item);
      plan.messages.push(item);
    }
    return planned;
  }

  const faults: EventFault[] = [];
  plan.actions = actions.map((given) => {
    if (faults.length >= MAX_FAULTS) return { arguments: { kind: given.kind, omitted: 'too-many' } };
    try {
      const action = policy(given, (text) => plan.warnings.push(`${given.kind}: ${text}`));
      if (!action) return holdBack(given);
      return replay && isHeldBack(action, replay) ? holdBack(action) : add(action);
    } catch (error) {
      faults.push(
        error instanceof EventFault
          ? new EventFault(error.reason, `${given.kind}: ${error.message}`)
          : new EventFault('invalid-action', `${given.kind}: its arguments could not be read`, messageOf(error)),
      );
      return withoutContent(given, scrub);
    }
  });
  if (faults[0]) return { ...emptyPlan(), actions: plan.actions, unsent: actions.map(readUnchecked), fault: faults[0] };

  for (const message of plan.messages) message.needsData = plan.operations.some((each) => dependsOn(message, each));
  return plan;
}

/** Whether Customer.io must have applied an operation before a message of the same event goes. */
function dependsOn({ channel, person, options }: Message, operation: Operation): boolean {
  // A broadcast reaches only the people that Customer.io already has, and a push only the devices.
  if (!person || (channel === 'push' && operation.kind === 'addDevice')) return true;
  const isSomeoneElse =
    operation.person?.kind === person.kind && identifierKey(operation.person) !== identifierKey(person);
  return changesConsent(operation) && !isSomeoneElse && options.send_to_unsubscribed !== true;
}

/** The plan of an event whose rules failed. `actions` are those that a rule had returned by then. */
export function failedPlan(actions: readonly Action[], scrub: Scrub, fault?: EventFault): Plan {
  const planned = actions.map((action) => withoutContent(action, scrub));
  return { ...emptyPlan(), actions: planned, unsent: actions.map(readUnchecked), fault };
}

function withoutContent(action: Action, scrub: Scrub): PlannedAction {
  const { kind, person } = readUnchecked(action);
  const isShort = person && Buffer.byteLength(person.value) <= LIMITS.idBytes;
  return { arguments: { kind, person: personArgument(isShort ? person : undefined, scrub), omitted: 'failed-checks' } };
}
