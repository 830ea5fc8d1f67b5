// TypeScript cannot vouch for values that a rule copies from a payload, so every argument of an action is checked here.
import type { Attributes } from '../rules/actions.js';
import { EventFault } from '../values/faults.js';
import { asZeroUuid, cleanIdentifier, isPlaceholder, toIdentifier, type Identifier } from '../values/identifiers.js';
import { isRecord } from '../values/json.js';
import { checkBytes, LIMITS } from './limits.js';

const KINDS = { id: 'id', email: 'email', cioId: 'cio_id', phone: 'phone', anonymousId: 'anonymous_id' } as const;
type PersonKey = keyof typeof KINDS;

export const RECIPIENT: readonly PersonKey[] = ['id', 'email', 'cioId'];
export const PERSON: readonly PersonKey[] = [...RECIPIENT, 'phone'];
export const VISITOR: readonly PersonKey[] = [...PERSON, 'anonymousId'];

export interface ObjectIdentifiers {
  object_type_id: string;
  object_id: string;
}

export function invalid(fault: string): EventFault {
  return new EventFault('invalid-action', fault);
}

export function readText(what: string, value: unknown): string {
  if (typeof value !== 'string' || value.trim() === '') throw invalid(`${what} must be text that is not empty`);
  return value;
}

/** Cleans an identifier of any length, and refuses one that stands for no value. */
export function readClean(what: string, value: unknown, of?: 'object'): string {
  if (typeof value === 'number' && !Number.isSafeInteger(value))
    throw invalid(`${what} is a number that is not whole, or too large to be exact; pass it as text`);
  if (value === undefined || value === null) throw invalid(`${what} is ${value}`);
  const text = typeof value === 'number' || typeof value === 'bigint' ? String(value) : value;
  const clean = readText(what, typeof text === 'string' ? cleanIdentifier(text) : text);
  if (isPlaceholder(clean, of))
    throw invalid(`${what} is "${clean}", which stands for no value, and everyone who lacks one would share it`);
  return clean;
}

export function readId(what: string, value: unknown, of?: 'object'): string {
  const id = readClean(what, value, of);
  checkBytes(what, id, LIMITS.idBytes);
  return id;
}

/** As `readId`, for someone who is to be deleted. An earlier release may have made a profile for the all-zero UUID. */
export function readErasableId(what: string, value: unknown): string {
  return asZeroUuid(value) ?? readId(what, value);
}

export const E164 = /^\+[1-9]\d{1,14}$/;

/**
 * Removes spaces, dashes and brackets. Refuses a number with no country code, and one like +44 (0)20…, whose 0 must not
 * be dialled.
 */
export function readPhone(what: string, value: unknown): string {
  const given = readClean(what, value);
  const number = given.replace(/[\s().-]/g, '');
  if (!E164.test(number) || given.includes('(0)'))
    throw invalid(`${what} must be a number in E.164 form, with its country code, such as +14155550100`);
  return number;
}

export function readIdentifier(
  what: string,
  kind: Identifier['kind'],
  given: unknown,
  read: (what: string, value: unknown) => string = readId,
): Identifier {
  const value = read(what, given);
  return typeof given === 'string' && given !== value ? { kind, value, given } : { kind, value };
}

export function readNumber(what: string, value: unknown): string {
  const id = readId(what, value);
  if (!/^[1-9]\d*$/.test(id)) throw invalid(`${what} must be the number that Customer.io gave it, such as 1`);
  return id;
}

export function readPerson(
  person: unknown,
  allowed: readonly PersonKey[],
  read: typeof readErasableId = readId,
): Identifier {
  const named = isRecord(person) ? Object.entries(person) : [];
  const defined = named.filter(([, value]) => value !== undefined);
  const given = defined.length > 0 ? defined : named;
  const key = allowed.find((name) => name === given[0]?.[0]);
  if (!key || given.length !== 1) throw invalid(`the person must have exactly one of ${allowed.join(', ')}`);
  return readIdentifier(`the person's ${key}`, KINDS[key], given[0]?.[1], key === 'phone' ? readPhone : read);
}

export function readObject(object: unknown): ObjectIdentifiers {
  const { type, id } = isRecord(object) ? object : {};
  return { object_type_id: readNumber("the object's type", type), object_id: readId("the object's id", id, 'object') };
}

export function readAttributes(what: string, value: unknown): Attributes | undefined {
  if (value !== undefined && !isRecord(value)) throw invalid(`${what} must be an object`);
  return value;
}

/** Whatever identifiers a person has, for an action that is not checked. */
export function identifiersIn(person: unknown): Identifier[] {
  return isRecord(person) ? VISITOR.flatMap((key) => toIdentifier(KINDS[key], person[key]) ?? []) : [];
}

/** A person as a rule writes one, such as `{ cioId: '…' }`. */
export function toRuleIdentifier({ kind, value }: Identifier): Record<string, string> {
  return { [VISITOR.find((key) => KINDS[key] === kind) ?? kind]: value };
}

export function toIdentifiers({ kind, value }: Identifier): Record<string, string> {
  return { [kind]: value };
}
