import * as z from 'zod';
import type { Recipient } from '../rules/actions.js';
import { emailsIn } from '../values/addresses.js';
import { asGiven, identifierKey, toIdentifier } from '../values/identifiers.js';
import { reportIdentifiers } from './customerio.js';

const text = z.string().nullish().catch(undefined);
const id = z.union([z.string(), z.number()]).nullish().catch(undefined);

/** The `data` of a Customer.io report. Every field is optional, one of another type is left out, and unknown ones pass. */
export const ReportData = z.looseObject({
  identifiers: z.looseObject({ id, email: text, cio_id: text }).nullish().catch(undefined),
  delivery_id: text,
  campaign_id: id,
  broadcast_id: id,
  newsletter_id: id,
  transactional_message_id: id,
  action_id: id,
  recipient: text,
  subject: text,
  href: text,
  failure_message: text,
});
export type ReportData = z.infer<typeof ReportData>;

/** The person a report is about, or nothing if Customer.io no longer knows them. */
export function reportedPerson(data: ReportData): Recipient | undefined {
  const [first] = reportIdentifiers(data);
  if (!first) return undefined;
  const { kind, value } = asGiven(first);
  if (kind === 'id') return { id: value };
  return kind === 'email' ? { email: value } : { cioId: value };
}

/**
 * False if a report is about a message that went to another email address than the profile's, such as a colleague's in
 * `cc`. A report does not give the profile's phone number or devices, so those count as the person's own.
 */
export function isOwnAddress({ recipient, identifiers }: ReportData): boolean {
  const own = toIdentifier('email', identifiers?.email);
  const addresses = emailsIn(recipient ?? '');
  if (!own || addresses.length === 0) return true;
  return addresses.some((value) => identifierKey({ kind: 'email', value }) === identifierKey(own));
}
