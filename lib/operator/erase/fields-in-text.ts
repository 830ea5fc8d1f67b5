import { percentDecoded } from '../../values/addresses.js';
import { tryExactJson } from '../../values/json.js';

/** A field of JSON that was cut short, or of a form or a URL's query. */
const FIELD = /"([\w-]+)"\s*:\s*"?([^"\\\s,{}[\]]+)|(?:^|[?&])([\w-]+)=([^&#=\s"<>]+)/g;
const MAX_NESTING = 3;

/** The keys and values that the strings in a value hold, as JSON, a form or a URL. An id may be among them. */
export function fieldsInText(json: unknown, nesting = 1): unknown[] {
  const found: unknown[] = [];
  // A list rather than recursion, because dead letters can nest to any depth.
  const pending = [json];
  for (const value of pending) {
    if (typeof value === 'object' && value) for (const child of Object.values(value)) pending.push(child);
    else if (typeof value === 'string' && /=|"\s*:/.test(value)) found.push(fieldsOf(value));
  }
  return found.length > 0 && nesting < MAX_NESTING ? [found, fieldsInText(found, nesting + 1)] : found;
}

function fieldsOf(text: string): unknown {
  return (
    (/^\s*[[{]\s*["{]/.test(text) && tryExactJson(text)) ||
    Array.from(text.matchAll(FIELD), ([, key, value, name = '', encoded = '']) =>
      key ? { [key]: value } : { [name]: percentDecoded(encoded) },
    )
  );
}
