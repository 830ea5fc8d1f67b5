import { matchesType } from '../rules/rule.js';

export interface Period {
  since?: Date;
  until?: Date;
}

export interface Filters extends Period {
  id?: string[];
  type?: string[];
}

/** Names the ids that were asked for and not found, so that a mistyped id among good ones is not passed over. */
export function notFoundWarning({ id = [] }: Filters, found: ReadonlySet<string>, place: string): string | false {
  const missing = id.filter((one) => !found.has(one));
  return missing.length > 0 && `No event in ${place} matches ${missing.join(', ')}.`;
}

export function passes(
  { id, type, since, until }: Filters,
  event: { eventId: string; type: string },
  time: number,
): boolean {
  return (
    (!id || id.includes(event.eventId)) &&
    (!type || type.some((pattern) => matchesType(pattern, event.type))) &&
    (!since || time >= since.getTime()) &&
    (!until || time <= until.getTime())
  );
}
