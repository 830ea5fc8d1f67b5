export type Id = string | number;
export type Attributes = Readonly<Record<string, unknown>>;

interface Identifiers {
  id: Id;
  email: string;
  phone: string;
  cioId: string;
  anonymousId: Id;
}

/** Exactly one of the named keys of `All`. */
type OneOf<All, Keys extends keyof All = keyof All> = {
  [Key in Keys]: Pick<All, Key> & { [Other in Exclude<keyof All, Key>]?: never };
}[Keys];

export type Person = OneOf<Identifiers, 'id' | 'email' | 'phone' | 'cioId'>;
/** Whom activity can be recorded for. */
export type Visitor = OneOf<Identifiers>;
/** Who can be merged or sent a message. */
export type Recipient = OneOf<Identifiers, 'id' | 'email' | 'cioId'>;

export interface ObjectRef {
  /** The object type's number in the Customer.io workspace. */
  type: Id;
  id: Id;
}

export interface Device {
  token: string;
  platform: 'ios' | 'android';
}

interface MessageOptions {
  data?: Attributes;
  /**
   * Identifies the message in place of its template. With a key, a replay does not send again after the template has
   * changed, and one event can send the same template twice under two keys.
   */
  key?: string;
}

export interface TemplateOptions extends MessageOptions {
  /** The transactional message's id or trigger name. */
  template: Id;
  /** Has Customer.io hold the message until then. */
  sendAt?: Date;
  language?: string;
  /** Keeps the message's content out of Customer.io's delivery history. */
  disableMessageRetention?: boolean;
}

interface OptOutOptions extends TemplateOptions {
  /** A transactional message goes to unsubscribed people too, unless this is `false` or its template says so. */
  sendToUnsubscribed?: boolean;
}

export interface PushOptions extends OptOutOptions {
  title?: string;
  message?: string;
  link?: string;
}

export interface SendOptions extends OptOutOptions {
  /** An address, or for SMS and WhatsApp a number such as +14155550100. */
  to: string;
}

export interface WhatsAppOptions extends SendOptions {
  from?: string;
}

export interface EmailOptions extends SendOptions {
  from?: string;
  replyTo?: string;
  subject?: string;
  cc?: string | readonly string[];
  bcc?: string | readonly string[];
  /** Each file's content, as text or bytes, by its name. The relay encodes it. */
  attachments?: Readonly<Record<string, string | Uint8Array>>;
}

export type Audience = OneOf<{ segment: Id; ids: readonly Id[]; emails: readonly string[] }> | 'default';

export interface BroadcastOptions extends MessageOptions {
  audience: Audience;
  /** Sends to every profile that has one of the `emails`. Without it, a shared address fails the broadcast. */
  emailAddDuplicates?: boolean;
}

export type DataAction =
  | { kind: 'identify'; person: Person; attributes: Attributes }
  | { kind: 'unsubscribe' | 'deletePerson' | 'deleteAndSuppress'; person: Person }
  | { kind: 'merge'; primary: Recipient; secondary: Recipient }
  | { kind: 'addDevice'; person: Person; device: Device }
  | { kind: 'removeDevice'; person: Person; token: string }
  | { kind: 'track' | 'page' | 'screen'; person: Visitor; name: string; attributes?: Attributes }
  | { kind: 'upsertObject'; object: ObjectRef; attributes: Attributes }
  | { kind: 'deleteObject'; object: ObjectRef }
  | { kind: 'relate' | 'unrelate'; person: Person; object: ObjectRef; attributes?: Attributes };

export type MessageAction =
  | ({ kind: 'sendEmail'; person: Recipient } & EmailOptions)
  | ({ kind: 'sendSms'; person: Recipient } & SendOptions)
  | ({ kind: 'sendWhatsApp'; person: Recipient } & WhatsAppOptions)
  | ({ kind: 'sendInApp' | 'sendInboxMessage'; person: Recipient } & TemplateOptions)
  | ({ kind: 'sendPush'; person: Recipient } & PushOptions)
  | ({ kind: 'triggerBroadcast'; id: Id } & BroadcastOptions);

export type PublishAction = { kind: 'publish'; name: string; data?: unknown };

export type Action = DataAction | MessageAction | PublishAction;

/**
 * Creates or updates a person. `null` removes an attribute. `phone` is sent only as `phone_hash`, so SMS campaigns have
 * no number unless the config has `privacy: { allow: ['phone'] }`.
 */
export function identify(person: Person, attributes: Attributes): Action {
  return { kind: 'identify', person, attributes };
}

/**
 * Stops campaigns and broadcasts to a person on every channel, and keeps their profile. Transactional messages, such as
 * `sendEmail`'s, still go unless they have `sendToUnsubscribed: false`. Do not use it for a bounce, which concerns only
 * one address.
 */
export function unsubscribe(person: Person): Action {
  return { kind: 'unsubscribe', person };
}

/** Folds `secondary` into `primary` and deletes it. */
export function merge(primary: Recipient, secondary: Recipient): Action {
  return { kind: 'merge', primary, secondary };
}

export function addDevice(person: Person, device: Device): Action {
  return { kind: 'addDevice', person, device };
}

export function removeDevice(person: Person, token: string): Action {
  return { kind: 'removeDevice', person, token };
}

/** Deletes a profile. A newer event can create it again. */
export function deletePerson(person: Person): Action {
  return { kind: 'deletePerson', person };
}

/** Deletes a profile for good. The relay skips every later action for this person. */
export function deleteAndSuppress(person: Person): Action {
  return { kind: 'deleteAndSuppress', person };
}

export function track(person: Visitor, name: string, attributes?: Attributes): Action {
  return { kind: 'track', person, name, attributes };
}

export function page(person: Visitor, url: string, attributes?: Attributes): Action {
  return { kind: 'page', person, name: url, attributes };
}

export function screen(person: Visitor, name: string, attributes?: Attributes): Action {
  return { kind: 'screen', person, name, attributes };
}

export function upsertObject(object: ObjectRef, attributes: Attributes): Action {
  return { kind: 'upsertObject', object, attributes };
}

export function deleteObject(object: ObjectRef): Action {
  return { kind: 'deleteObject', object };
}

export function relate(person: Person, object: ObjectRef, attributes?: Attributes): Action {
  return { kind: 'relate', person, object, attributes };
}

export function unrelate(person: Person, object: ObjectRef): Action {
  return { kind: 'unrelate', person, object };
}

export function sendEmail(person: Recipient, options: EmailOptions): Action {
  return { ...options, kind: 'sendEmail', person };
}

export function sendSms(person: Recipient, options: SendOptions): Action {
  return { ...options, kind: 'sendSms', person };
}

export function sendPush(person: Recipient, options: PushOptions): Action {
  return { ...options, kind: 'sendPush', person };
}

export function sendWhatsApp(person: Recipient, options: WhatsAppOptions): Action {
  return { ...options, kind: 'sendWhatsApp', person };
}

export function sendInApp(person: Recipient, options: TemplateOptions): Action {
  return { ...options, kind: 'sendInApp', person };
}

export function sendInboxMessage(person: Recipient, options: TemplateOptions): Action {
  return { ...options, kind: 'sendInboxMessage', person };
}

export function triggerBroadcast(id: Id, options: BroadcastOptions): Action {
  return { ...options, kind: 'triggerBroadcast', id };
}

/** Puts `{ id, eventId, name, createdAt, data }` on the relay's SNS topic, at least once under the same `id`. */
export function publish(name: string, data?: unknown): Action {
  return { kind: 'publish', name, data };
}
