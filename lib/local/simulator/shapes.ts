// What Customer.io accepts. Its limits are stated here again, apart from the relay's, so that a wrong one is caught.
import * as z from 'zod';

export const MAX_REQUEST_BYTES = 500_000;
const MAX_OPERATION_BYTES = 32_000;

const bytes = (max: number) =>
  z
    .string()
    .min(1)
    .refine((text) => Buffer.byteLength(text) <= max, `is over ${max} bytes`);
const id = bytes(150);
const email = id.regex(/^\S[^\s@]*@\S+$/, 'is not an email address');
const phone = z.string().regex(/^\+\d{1,15}$/);
const known = [z.strictObject({ id }), z.strictObject({ email }), z.strictObject({ cio_id: id })] as const;
const recipient = z.union(known);
const person = z.union([...known, z.strictObject({ phone: phone })]);
const object = z.strictObject({ object_type_id: z.string().regex(/^\d+$/), object_id: id });

const anyAttributes = z
  .record(bytes(150), z.unknown())
  .refine((all) => Object.keys(all).length <= 300, 'has over 300 attributes');
const attributes = anyAttributes.refine(
  (all) =>
    Object.values(all).every(
      (value) => Buffer.byteLength(typeof value === 'string' ? value : JSON.stringify(value)) <= 1000,
    ),
  'has a value over 1000 bytes',
);
const timestamp = z.int().optional();
const token = z.string().min(1);
const activity = {
  identifiers: z.union([person, z.strictObject({ anonymous_id: id })]),
  id: z
    .string()
    .regex(/^[0-7][0-9A-HJKMNP-TV-Z]{25}$/, 'is not a ULID')
    .optional(),
  timestamp,
  attributes: anyAttributes.optional(),
};
const relationships = z.array(z.strictObject({ identifiers: object, relationship_attributes: attributes.optional() }));

const shape = <Type extends string, Action extends string, Fields extends z.ZodRawShape>(
  type: Type,
  action: Action,
  fields: Fields,
) => z.strictObject({ type: z.literal(type), action: z.literal(action), ...fields });

const OperationShape = z
  .discriminatedUnion('type', [
    z.discriminatedUnion('action', [
      shape('person', 'identify', { identifiers: person, timestamp, attributes: attributes.optional() }),
      shape('person', 'delete', { identifiers: person }),
      shape('person', 'suppress', { identifiers: person }),
      shape('person', 'event', { ...activity, name: bytes(100) }),
      shape('person', 'page', { ...activity, name: z.string().min(1) }),
      shape('person', 'screen', { ...activity, name: z.string().min(1) }),
      shape('person', 'add_device', {
        identifiers: person,
        device: z.strictObject({ token, platform: z.enum(['ios', 'android']) }),
      }),
      shape('person', 'delete_device', { identifiers: person, device: z.strictObject({ token }) }),
      shape('person', 'add_relationships', { identifiers: person, cio_relationships: relationships }),
      shape('person', 'delete_relationships', { identifiers: person, cio_relationships: relationships }),
      shape('person', 'merge', { primary: recipient, secondary: recipient }),
    ]),
    z.discriminatedUnion('action', [
      shape('object', 'identify', { identifiers: object, attributes: attributes.optional() }),
      shape('object', 'delete', { identifiers: object }),
    ]),
  ])
  .refine(
    (operation) => Buffer.byteLength(JSON.stringify(operation)) <= MAX_OPERATION_BYTES,
    `is over ${MAX_OPERATION_BYTES} bytes`,
  );

export type WireOperation = z.infer<typeof OperationShape>;

export function checkOperation(value: unknown): z.ZodSafeParseResult<WireOperation> {
  return OperationShape.safeParse(value);
}

const data = z.record(z.string(), z.unknown()).optional();
const [text, flag] = [z.string().min(1).optional(), z.boolean().optional()];
const transactional = {
  transactional_message_id: z.union([z.string().min(1), z.int()]),
  identifiers: recipient,
  message_data: data,
  send_at: z.int().max(1e10).optional(),
  language: text,
  disable_message_retention: flag,
};
const outbound = { ...transactional, send_to_unsubscribed: flag };
const broadcast = { data: data.refine((all) => Buffer.byteLength(JSON.stringify(all ?? {})) <= 50_000) };

export const MESSAGE_SHAPES: Record<string, z.ZodType> = {
  email: z
    .strictObject({
      ...outbound,
      to: z.string().regex(/\S@\S/),
      headers: data,
      from: text,
      reply_to: text,
      subject: text,
      cc: text,
      bcc: text,
      attachments: z.record(z.string(), z.base64()).optional(),
    })
    .refine(({ to, cc, bcc }) => [to, cc, bcc].join().split('@').length <= 16),
  sms: z.strictObject({ ...outbound, to: phone }),
  whatsapp: z.strictObject({ ...outbound, to: phone, from: text }),
  push: z.strictObject({ ...outbound, title: text, message: text, link: text }),
  in_app: z.strictObject(transactional),
  inbox_message: z.strictObject(transactional),
  broadcast: z.union([
    z.strictObject({
      ...broadcast,
      recipients: z.strictObject({ segment: z.strictObject({ id: z.int() }) }).optional(),
    }),
    z.strictObject({ ...broadcast, ids: z.array(id).min(1).max(10_000), id_ignore_missing: flag }),
    z.strictObject({
      ...broadcast,
      emails: z.array(email).min(1).max(10_000),
      email_ignore_missing: flag,
      email_add_duplicates: flag,
    }),
  ]),
};
