import type { RelayEvent } from '../rules/rule.js';
import { isZeroTime, parseTimeValue } from '../values/dates.js';
import { EventFault } from '../values/faults.js';

/** SMP sends this when a webhook is saved. */
export const TEST_EVENT = 'webhook.test';
/** SMP sends this when it has failed to deliver another event. */
export const DELIVERY_FAILED_EVENT = 'webhook.delivery_failed';

/** The parts of an event that are read from its body. With no `createdAt`, the event takes its time of arrival. */
export type EventFields = Pick<RelayEvent, 'type' | 'data'> & { createdAt: Date | undefined };

/** Reads `{ type, createdAt, data }`. Imports and erasures use this shape too. */
export function readSmpEvent({ type, createdAt, data }: Record<string, unknown>): EventFields {
  if (typeof type !== 'string' || type === '') throw new EventFault('not-an-event', 'the body has no "type"');
  const time = parseTimeValue(createdAt);
  if (!time && (createdAt ?? '') !== '' && typeof createdAt !== 'number' && !isZeroTime(createdAt))
    throw new EventFault('not-an-event', '"createdAt" is neither ISO 8601 nor Unix time');
  return { type, createdAt: time, data };
}
