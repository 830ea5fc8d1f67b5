import { parseTimeValue } from '../values/dates.js';
import { toIdentifier, type Identifier } from '../values/identifiers.js';
import { isRecord } from '../values/json.js';
import type { EventFields } from './smp.js';

/**
 * Reads a reporting webhook. Customer.io adds kinds and fields without notice, so no report is refused for its shape.
 */
export function readReport(json: Record<string, unknown>): EventFields {
  const word = (value: unknown) => (typeof value === 'string' && value !== '' ? value : 'unknown');
  return {
    type: `customerio.${word(json.object_type)}.${word(json.metric)}`,
    createdAt: parseTimeValue(json.timestamp),
    data: json.data ?? {},
  };
}

/** The id, `cio_id` and email address of the person whom a report is about. */
export function reportIdentifiers(data: unknown): Identifier[] {
  const identifiers = isRecord(data) && isRecord(data.identifiers) ? data.identifiers : {};
  return (['id', 'cio_id', 'email'] as const).flatMap((kind) => toIdentifier(kind, identifiers[kind]) ?? []);
}
