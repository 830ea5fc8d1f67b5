// The events of the config's `senders`, such as Stripe.
import { parseTimeValue } from '../values/dates.js';
import { UserError } from '../values/faults.js';
import { digest } from '../values/hashes.js';
import { isRecord } from '../values/json.js';
import { wellFormed } from '../values/text.js';
import { headerOf, type Headers, type Scheme } from './schemes.js';
import { TEST_EVENT, type EventFields } from './smp.js';

/**
 * How to read a sender's body as an event. It travels in the queue message, so that a waiting or dead event can still be
 * read after its sender has left the config.
 */
export interface Metadata extends Pick<Scheme, 'paths' | 'formField'> {
  /** These three are from the request's headers, or from the archive's record in a replay. */
  id?: string;
  type?: string;
  time?: string;
  /** Whoever has captured the request can send it again with another id. */
  idIsUnsigned?: boolean;
}

export function metadataOf(scheme: Scheme, headers: Headers): Metadata {
  const { headers: names, paths, formField, signsId } = scheme;
  const [id, time] = [names?.id, names?.time].map((name) => headerOf(scheme, headers, name));
  const type = names?.type && (headerOf(scheme, headers, names.type) ?? 'unknown');
  return { id, type, time, paths, formField, idIsUnsigned: names && !signsId };
}

/** The one key in the body of `doctor`'s test event. Its value is the event's id. */
export const DOCTOR_KEY = 'smpRelayDoctor';

/** The JSON in a body, which GitHub by default wraps in a form. */
export function unwrapForm(body: Buffer, { formField }: Metadata): Buffer {
  if (!formField || body.toString('latin1', 0, formField.length + 1) !== `${formField}=`) return body;
  return Buffer.from(new URLSearchParams(body.toString()).get(formField) ?? '');
}

/** Reads an event of the sender `name`. `id` is as the sender gave it, and may be missing or unusable. */
export function readSenderEvent(
  name: string,
  { paths = {}, ...given }: Metadata,
  json: Record<string, unknown>,
): [id: unknown, event: EventFields] {
  // With SMP's type for a test, the event matches none of the sender's rules, whose schemas would refuse it.
  if (DOCTOR_KEY in json) return [json[DOCTOR_KEY], { type: TEST_EVENT, createdAt: undefined, data: json }];
  const valueAt = (path: string) =>
    path
      .split('.')
      .reduce<unknown>(
        (parent, key) => (isRecord(parent) || Array.isArray(parent) ? Reflect.get(parent, key) : undefined),
        json,
      );
  const inBody = (tried: string[] = []) =>
    tried.map(valueAt).find((value) => typeof value === 'number' || (typeof value === 'string' && value !== '')) as
      string | number | undefined;
  const type = [given.type, inBody(paths.type)].filter((part) => part !== undefined).join('.');
  const event = {
    type: wellFormed(`${name}.${type || (paths.type ? 'unknown' : 'event')}`),
    createdAt: parseTimeValue(given.time ?? inBody(paths.time)),
    data: json,
  };
  return [given.id ?? inBody(paths.id), event];
}

/** An event's type as its sender knows it: `stripe.invoice.paid` gives `invoice.paid`. */
export function ownType(name: string, type: string): string {
  return type.startsWith(`${name}.`) ? type.slice(name.length + 1) : type;
}

/**
 * The headers, signature aside, with which `send` and `preview` stand in for a sender. The id derives from the content,
 * so a file that is sent twice is a duplicate, as it is where the id is in the body.
 */
export function standInHeaders(
  name: string,
  { headers, paths }: Partial<Scheme>,
  body: Buffer,
  type?: string,
): Headers {
  if (headers?.type && !type) throw new UserError(`${name} gives an event's type in ${headers.type}, so add --type.`);
  if (type && !headers?.type) throw new UserError(`${name} gives no type in a header, so leave out --type.`);
  if (type && !/^[!-~]+$/.test(type)) throw new UserError('--type may have only ASCII characters, and no spaces.');
  // GitHub's header has only the `issues` of `issues.opened`. The rest is in the body.
  const inHeader = type && (paths?.type ? ownType(name, type).split('.')[0] : ownType(name, type));
  return {
    ...(headers && { [headers.id]: `file_${digest(`${inHeader} ${digest(body)}`)}` }),
    ...(headers?.type && { [headers.type]: inHeader }),
    ...(headers?.time && { [headers.time]: new Date().toISOString() }),
  };
}
