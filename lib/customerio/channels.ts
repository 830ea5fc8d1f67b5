import type { MessageAction } from '../rules/actions.js';
import { parseIso, unixSeconds } from '../values/dates.js';
import { safeName } from '../values/faults.js';
import { isRecord } from '../values/json.js';
import { invalid, readClean, readText } from './arguments.js';

/** Checks an option's value, and gives it as Customer.io takes it. */
type ReadOption = (what: string, value: unknown) => unknown;

function readFlag(what: string, value: unknown): boolean {
  if (typeof value !== 'boolean') throw invalid(`${what} must be true or false`);
  return value;
}

function readMoment(what: string, value: unknown): number {
  const time = typeof value === 'string' ? parseIso(value) : value;
  if (!(time instanceof Date) || Number.isNaN(time.getTime())) throw invalid(`${what} must be a valid Date`);
  // `new Date(null)` and `new Date(seconds)` give 1970, and the message would go at once.
  if (time.getUTCFullYear() < 1990) throw invalid(`${what} is before 1990; a Date takes milliseconds, and not null`);
  return unixSeconds(time);
}

/** Splits a list of addresses at its commas, except those inside a quoted name such as "Doe, Jo". */
export function splitAddresses(text: string): string[] {
  return (text.match(/(?:"[^"]*"|[^,])+/g) ?? []).map((part) => part.trim()).filter(Boolean);
}

function readAddresses(what: string, value: unknown): string | undefined {
  const all = [value].flat().flatMap((item) => (item === '' ? [] : splitAddresses(readClean(what, item))));
  if (all.some((address) => !address.includes('@')))
    throw invalid(`${what} holds something that is not an email address`);
  return all.join(', ') || undefined;
}

function readAttachments(what: string, value: unknown): Record<string, string> {
  const files = isRecord(value) ? Object.entries(value) : [['', undefined] as const];
  return Object.fromEntries(
    files.map(([name, content]) => {
      if (typeof content !== 'string' && !(content instanceof Uint8Array))
        throw invalid(`${what} must be an object of file names, each with its content as text or bytes`);
      return [name, Buffer.from(content).toString('base64')];
    }),
  );
}

const OPTIONS = {
  sendAt: readMoment,
  language: readText,
  disableMessageRetention: readFlag,
  sendToUnsubscribed: readFlag,
  from: readClean,
  replyTo: readAddresses,
  subject: readText,
  cc: readAddresses,
  bcc: readAddresses,
  attachments: readAttachments,
  title: readText,
  message: readText,
  link: readText,
  emailAddDuplicates: readFlag,
} satisfies Record<string, ReadOption>;

interface MessageChannel {
  /** As in `POST /v1/send/<name>`. */
  name: string;
  /** What its `to` is, if it has one. */
  to?: 'email' | 'phone';
  options: (keyof typeof OPTIONS)[];
}

const EVERYWHERE = ['sendAt', 'language', 'disableMessageRetention'] as const;
const OUTBOUND = [...EVERYWHERE, 'sendToUnsubscribed'] as const;

export const CHANNELS: Record<MessageAction['kind'], MessageChannel> = {
  sendEmail: {
    name: 'email',
    to: 'email',
    options: [...OUTBOUND, 'from', 'replyTo', 'subject', 'cc', 'bcc', 'attachments'],
  },
  sendSms: { name: 'sms', to: 'phone', options: [...OUTBOUND] },
  sendWhatsApp: { name: 'whatsapp', to: 'phone', options: [...OUTBOUND, 'from'] },
  sendPush: { name: 'push', options: [...OUTBOUND, 'title', 'message', 'link'] },
  sendInApp: { name: 'in_app', options: [...EVERYWHERE] },
  sendInboxMessage: { name: 'inbox_message', options: [...EVERYWHERE] },
  triggerBroadcast: { name: 'broadcast', options: ['emailAddDuplicates'] },
};

const snakeCase = (name: string) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
const RENAMED = new Map([
  ['message_data', 'data'],
  ['transactional_message_id', 'template'],
  ['recipients', 'audience'],
]);

/** An action's options under Customer.io's names. A key in Customer.io's own spelling is refused rather than dropped. */
export function readOptions(action: MessageAction, warn: (text: string) => void): Record<string, unknown> {
  const { name, to, options } = CHANNELS[action.kind];
  const own = [
    'kind',
    'data',
    'key',
    ...(name === 'broadcast' ? ['id', 'audience'] : ['person', 'template']),
    ...(to ? ['to'] : []),
  ];
  const read: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(action) as [string, unknown][]) {
    if (own.includes(key) || value === undefined || value === null) continue;
    const option = options.find((each) => snakeCase(each) === key || each === key);
    const meant = option ?? own.find((each) => each === RENAMED.get(key));
    if (meant && meant !== key) throw invalid(`"${key}" is Customer.io's spelling; write ${meant}`);
    if (option) read[snakeCase(option)] = OPTIONS[option](`"${option}"`, value);
    else warn(`"${safeName(key)}" is none of its options, and is not sent; they are ${options.join(', ')}`);
  }
  return read;
}
