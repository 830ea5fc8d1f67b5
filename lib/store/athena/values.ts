import { parseIso } from '../../values/dates.js';
import { tryExactJson } from '../../values/json.js';

/** Athena gives every value as text. A number that JavaScript cannot hold stays text, and a time becomes ISO 8601 in UTC. */
export function toValue(text: string | undefined, type = 'varchar'): unknown {
  if (text === undefined) return null;
  if (type === 'boolean') return text === 'true';
  if (type === 'json') return tryExactJson(text);
  if (type.startsWith('timestamp')) return toIsoTime(text);
  if (/^(double|float|real)$/.test(type)) return Number.isFinite(Number(text)) ? Number(text) : text;
  if (!/^((tiny|small|big)?int|integer|decimal.*)$/.test(type)) return text;
  const digits = text
    .replace(/\.(\d*[1-9])?0*$/, '$1')
    .replace(/\D/g, '')
    .replace(/^0+/, '');
  return digits.length <= 15 || (!/\.\d*[1-9]/.test(text) && Number.isSafeInteger(Number(text))) ? Number(text) : text;
}

/** Reads a timestamp like `2026-05-02 14:30:00.000`, which may be followed by `UTC`, `+10:00` or `Australia/Sydney`. */
function toIsoTime(text: string): string {
  const [day, time, zone = 'UTC'] = text.split(' ');
  if (/^(UTC|Z|[+-].*)$/.test(zone))
    return parseIso(`${day}T${time}${zone === 'UTC' ? 'Z' : zone}`)?.toISOString() ?? text;
  const format = new Intl.DateTimeFormat('en', { timeZone: zone, timeZoneName: 'longOffset' });
  const readAt = (near?: Date) => parseIso(`${day}T${time}${format.format(near).split('GMT')[1] || 'Z'}`);
  // A zone's offset depends on the time, so read it twice: the first guess can be on the wrong side of a daylight
  // saving change.
  return readAt(readAt(parseIso(`${day}T${time}`)))?.toISOString() ?? text;
}
