// The checks on the config's `senders`.
import * as z from 'zod';
import { foldKey } from '../values/text.js';
import { PRESETS, SENDER_NAME, secretVariableOf, type Settings } from './config.js';

/**
 * The relay's own sources, routes and secrets, the senders' partition of the archive, the queue's group for replays, and
 * the start of SMP's types `webhook.test` and `webhook.delivery_failed`.
 */
// prettier-ignore
const RESERVED_NAMES = [
  'smp', 'customerio', 'import', 'erase', 'server', 'sync', 'browser', 'tracking', 'customerio-webhook', 'senders',
  'replay', 'webhook',
];

const path = z.string().regex(/^[^.]+(\.[^.]+)*$/, 'must be a path into the body, such as form.kind');

const HmacShape = z.strictObject({
  header: z.string('must be the name of a header').regex(/^[\w-]+$/, 'must be the name of a header'),
  encoding: z.enum(['hex', 'base64']).optional(),
  prefix: z
    .string()
    .regex(/^([!-~][ -~]*)?$/, 'must be the text before the signature, such as sha256=')
    .optional(),
  id: path.optional(),
  type: path.optional(),
  time: path.optional(),
});

const PresetShape = z.enum(PRESETS, `must be ${PRESETS.join(', ')}, or an object with a header`);

/** Not a union, whose error would not say which of an object's fields is wrong. */
const SenderShape = z.unknown().transform((value, context) => {
  const result = (typeof value === 'object' ? HmacShape : PresetShape).safeParse(value);
  for (const { path, message } of result.error?.issues ?? []) context.addIssue({ code: 'custom', path, message });
  return result.data ?? z.NEVER;
});

export const SendersShape: z.ZodType<Settings['senders']> = z.record(z.string(), SenderShape);

/** What is wrong with a sender's name, if anything. */
export function senderNameFault(
  name: string,
  { senders, secrets, env }: Pick<Settings, 'senders' | 'secrets' | 'env'>,
): string | undefined {
  if (!SENDER_NAME.test(name)) return 'must be up to 32 lower-case letters, digits, - and _, starting with a letter';
  if (RESERVED_NAMES.includes(name)) return 'is a name that the relay uses itself; choose another';
  // The names of its outputs and resources have no punctuation.
  const twin = Object.keys(senders).find((other) => other !== name && foldKey(other) === foldKey(name));
  if (twin) return `differs from the sender ${twin} only in punctuation`;
  if (secrets.some((secret) => secret.toLowerCase() === name))
    return 'is also in secrets, and "secrets set" takes both by name';
  const variable = secretVariableOf(name);
  if ([...secrets, ...env].includes(variable))
    return `takes its local signing secret from ${variable}, so that may not be in env or secrets`;
  return undefined;
}
