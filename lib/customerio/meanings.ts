import { PREFERENCES } from '../rules/action-kinds.js';
import type { Attributes } from '../rules/actions.js';
import { readYesOrNo } from '../values/booleans.js';
import { cleanIdentifier } from '../values/identifiers.js';
import { isRecord, tryJson } from '../values/json.js';
import { invalid, readId } from './arguments.js';

/** Customer.io takes these attributes of a person as further identifiers, or as a change of one. */
export const IDENTIFYING = ['id', 'email', 'anonymous_id'] as const;

/** Checks and cleans those of a person's attributes that have a meaning to Customer.io. */
export function readMeanings(attributes: Attributes | undefined): Attributes | undefined {
  if (!attributes) return attributes;
  const read = { ...attributes };
  // Null and empty text remove an attribute.
  const isSet = (name: string) => (read[name] ?? '') !== '';
  for (const name of IDENTIFYING.filter(isSet)) {
    const value = read[name];
    const clean =
      typeof value === 'string' && cleanIdentifier(value) === '' ? '' : readId(`attribute "${name}"`, value);
    if (typeof value === 'string') read[name] = clean;
  }
  if (isSet('unsubscribed')) {
    read.unsubscribed = readYesOrNo(read.unsubscribed);
    if (read.unsubscribed === undefined) throw invalid('attribute "unsubscribed" must be true or false');
  }
  // A file or a query gives the topics as JSON text. They are ordered one by one, so they must be read.
  const preferences = typeof read[PREFERENCES] === 'string' && tryJson(read[PREFERENCES]);
  if (isRecord(preferences)) read[PREFERENCES] = preferences;
  return read;
}
