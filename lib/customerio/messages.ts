import type { Attributes, Id, MessageAction } from '../rules/actions.js';
import { emailsIn } from '../values/addresses.js';
import { asGiven, identifierKey, type Identifier } from '../values/identifiers.js';
import { isRecord } from '../values/json.js';
import {
  invalid,
  readAttributes,
  readClean,
  readId,
  readIdentifier,
  readNumber,
  readPerson,
  readPhone,
  readText,
  RECIPIENT,
} from './arguments.js';
import { CHANNELS, readOptions, splitAddresses } from './channels.js';
import { checkBytes, checkCount, LIMITS } from './limits.js';

/** A checked transactional message or broadcast. */
export type Message = {
  /** The transactional message or the broadcast, by Customer.io's id for it. */
  template: string | number;
  data?: Attributes;
  /** The recipient, and the template or `key`. Two messages of one event with the same identity are sent only once. */
  identity: string[];
  /**
   * The identity with its identifiers uncleaned, under which the first release may have written its idempotency record.
   */
  identityAsGiven: string[];
  /** The identity with the person in place of any `to`. A sync's messages go by it. */
  identityByPerson?: string[];
  /** Whether Customer.io must first have applied its event's operations. */
  needsData?: boolean;
  /** The name of its channel. */
  channel: string;
  /** The action's options, under Customer.io's names for them. */
  options: Record<string, unknown>;
} & ({ person: Identifier; to?: Identifier } | { person?: undefined; segment?: number; list?: Identifier[] });

/** The options that name further recipients. */
export const COPIES = ['cc', 'bcc'] as const;

/** Throws an `EventFault` for an action that Customer.io would refuse. */
export function toMessage(
  action: MessageAction,
  scrub: (data: unknown) => unknown,
  warn: (text: string) => void,
): Message {
  const { name: channel, to: toKind } = CHANNELS[action.kind];
  const common = { channel, options: readOptions(action, warn), data: readAttributes('the data', scrub(action.data)) };
  function identities(template: [string, Id], recipient: (keyOf: typeof identifierKey) => string) {
    const rest = (name: Id) => (action.key === undefined ? [channel, String(name)] : [readText('the key', action.key)]);
    return {
      identity: [recipient(identifierKey), ...rest(template[0])],
      identityAsGiven: [recipient((one) => identifierKey(asGiven(one))), ...rest(template[1])],
    };
  }

  if (action.kind === 'triggerBroadcast') {
    const template = readNumber("the broadcast's id", action.id);
    const audience = readAudience(action.audience);
    const recipient = (keyOf: typeof identifierKey) =>
      JSON.stringify(audience.list?.map(keyOf).sort() ?? audience.segment ?? 'default');
    checkCount('the audience', audience.list?.length ?? 0, LIMITS.broadcastRecipients, 'Use a segment.');
    checkBytes('the data', JSON.stringify(common.data ?? {}), LIMITS.broadcastDataBytes);
    return { ...common, template, ...audience, ...identities([template, action.id], recipient) };
  }
  const person = readPerson(action.person, RECIPIENT);
  const name = readId('the template', action.template);
  const to =
    toKind &&
    readIdentifier('"to"', toKind, 'to' in action ? action.to : undefined, toKind === 'phone' ? readPhone : readClean);
  const addresses = [to?.value ?? '', ...COPIES.map((name) => copiesIn(common, name))].flat().flatMap(splitAddresses);
  checkCount('the email', addresses.length, LIMITS.emailRecipients, 'That counts to, cc and bcc together.');
  const template = typeof action.template === 'number' ? action.template : name;
  const identitiesFor = (recipient: Identifier) => identities([name, action.template], (keyOf) => keyOf(recipient));
  const identityByPerson = ['person', ...identitiesFor(person).identity];
  return { ...common, template, person, to, ...identitiesFor(to ?? person), identityByPerson };
}

export function copiesIn({ options }: Pick<Message, 'options'>, name: (typeof COPIES)[number]): string[] {
  return typeof options[name] === 'string' ? splitAddresses(options[name]) : [];
}

/** Strict, because Customer.io sends a broadcast with no audience to everyone chosen in its UI. */
function readAudience(audience: unknown): { segment?: number; list?: Identifier[] } {
  if (audience === 'default') return {};
  const given = isRecord(audience) ? Object.entries(audience).filter(([, value]) => value !== undefined) : [];
  const [key, value] = (given.length === 1 && given[0]) || [];
  if (key === 'segment') return { segment: Number(readNumber('the segment', value)) };
  if ((key === 'ids' || key === 'emails') && Array.isArray(value)) {
    const kind = key === 'ids' ? 'id' : 'email';
    return { list: Array.from(value, (item) => readIdentifier(`an item of ${key}`, kind, item)) };
  }
  throw invalid("the audience must be one of { segment }, { ids }, { emails } and 'default'");
}

export function reachesNobody(message: Message): boolean {
  return !message.person && message.list?.length === 0;
}

export function recipientsOf(message: Message): Identifier[] {
  if (!message.person) return message.list ?? [];
  const { person, to } = message;
  if (!to) return [person];
  // An email's `to` may have a name around the address, or several addresses.
  return [person, to, ...emailsIn(to.value).map((value): Identifier => ({ kind: 'email', value }))];
}

/** The parts of a message that may name other people, such as its data and `cc`, to be searched for erased people. */
export function contentOf({ data, options }: Message): unknown {
  return [data, { ...options, attachments: undefined }];
}
