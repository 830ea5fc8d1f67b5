// An action's arguments as the archive keeps them. They are read from what the action was checked into, so a key that
// a rule passed by accident, and that is never sent, is never stored either.
import { toRuleIdentifier } from '../../customerio/arguments.js';
import type { Message } from '../../customerio/messages.js';
import type { Operation } from '../../customerio/operations.js';
import type { MessageAction } from '../../rules/actions.js';
import type { Scrub } from '../../rules/privacy.js';
import type { ActionArguments } from '../../store/archive/actions.js';
import type { Publication } from '../../store/topic/topic.js';
import { isoTime } from '../../values/dates.js';
import type { Identifier } from '../../values/identifiers.js';

export function personArgument(person: Identifier | undefined, scrub: Scrub): unknown {
  return person && scrub(toRuleIdentifier(person), 'record');
}

/** An operation's attributes have been through privacy already. `recordActions` takes out client secrets. */
export function operationArguments(operation: Operation, scrub: Scrub): ActionArguments {
  const { kind, secondary, object, device, name, attributes } = operation;
  const person = personArgument(operation.person, scrub);
  if (kind === 'merge') return { kind, primary: person, secondary: personArgument(secondary, scrub) };
  if (kind === 'unsubscribe') return { kind, person };
  if (device) return { kind, person, ...scrubbed(kind === 'addDevice' ? { device } : device, scrub) };
  const reference = object && { type: Number(object.object_type_id), id: object.object_id };
  return { kind, person, object: reference, name, attributes };
}

export function publicationArguments({ message }: Publication, scrub: Scrub): ActionArguments {
  return { kind: 'publish', name: message.name, data: scrub(message.data, 'record') };
}

export function messageArguments({ kind, key }: MessageAction, message: Message, scrub: Scrub): ActionArguments {
  const { template, data } = message;
  const { attachments, send_at: sendAt, cc, bcc, reply_to: replyTo, ...options } = message.options;
  const head = message.person
    ? {
        kind,
        person: personArgument(message.person, scrub),
        template,
        ...contact('to', message.to?.kind ?? 'email', message.to?.value, scrub),
      }
    : { kind, id: Number(template), audience: audienceOf(message, scrub) };
  if (options.disable_message_retention) return { ...head, omitted: 'no-retention' };
  return {
    ...head,
    key,
    ...contact('cc', 'email', cc, scrub),
    ...contact('bcc', 'email', bcc, scrub),
    ...contact('replyTo', 'email', replyTo, scrub),
    ...scrubbed(Object.fromEntries(Object.entries(options).map(([name, value]) => [camelCase(name), value])), scrub),
    sendAt: typeof sendAt === 'number' ? isoTime(sendAt * 1000) : undefined,
    data: scrub(data, 'record'),
    attachments:
      attachments &&
      Object.entries(attachments as Record<string, string>).map(([name, base64]) => ({
        name,
        size: Buffer.byteLength(base64, 'base64'),
      })),
  };
}

function audienceOf({ segment, list }: { segment?: number; list?: Identifier[] }, scrub: Scrub): unknown {
  if (!list) return segment === undefined ? 'default' : { segment };
  const values = list.map(({ value }) => value);
  return list[0]?.kind === 'email' ? contact('emails', 'email', values, scrub) : { ids: values };
}

/**
 * Privacy goes by keys, and `to` does not say what it holds. So an address is treated as if it were under `email`, and
 * a number as if under `phone`. By default, an SMS's `to` is therefore kept as `to_hash`.
 */
function contact(name: string, kind: Identifier['kind'], value: unknown, scrub: Scrub): object {
  const kept = Object.entries(scrubbed({ [kind]: value }, scrub));
  return Object.fromEntries(kept.map(([key, result]) => [key.replace(kind, name), result]));
}

const scrubbed = (value: object, scrub: Scrub) => scrub(value, 'record') as Record<string, unknown>;

const camelCase = (name: string) => name.replace(/_(.)/g, (_match, letter: string) => letter.toUpperCase());
