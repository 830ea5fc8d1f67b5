// Regular expressions and URLs.
import { sqlText } from '../../../warehouse/sql/tokens.js';
import { literalOf, Unsupported, type Value } from '../translate/types.js';
import type { Definitions, Helpers } from './definitions.js';

/** An escaped character, a class in brackets, or a `$`. */
const PATTERN_PART = /\\.|\[\^?\]?(?:\\.|[^\]\\])*\]?|\$/gs;

/**
 * The text and the pattern, as the first two arguments of one of DuckDB's functions. Athena reads patterns as Java does and
 * DuckDB as RE2 does. They mostly agree, and where they would not, the query fails.
 */
function textAndPattern(pattern: Value, { onlyTests = false, repeats = false } = {}): string {
  const source = literalOf(pattern, 'a pattern');
  const parts = Array.from(source.match(PATTERN_PART) ?? []);
  if (parts.some((part) => /^\[.*(&&|(?<!\\)\[)|^\\v/s.test(part)))
    throw new Unsupported(`it reads the classes in the pattern ${source} differently`);
  if (parts.includes('\\Q')) throw new Unsupported('its patterns have no \\Q; escape each character instead');
  // Java's `$` also matches before a final line break, and its `\s` also matches a vertical tab.
  const rewritten = sqlText(
    onlyTests ? source.replace(PATTERN_PART, (part) => (part === '$' ? '(?:\\n?$)' : part)) : source,
  );
  const wouldDiffer = [
    parts.some((part) => /^\\b/i.test(part)) && 'strlen($1) > length($1)',
    parts.includes('$') && !onlyTests && 'ends_with($1, chr(10))',
    /\\s/i.test(source) && 'contains($1, chr(11))',
    // After a match, Java also takes an empty match at its end.
    repeats && `regexp_matches('', ${rewritten}) OR list_contains(regexp_extract_all($1, ${rewritten}), '')`,
  ].filter(Boolean);
  const message = sqlText(new Unsupported(`it would match the pattern ${source} differently in this text`).message);
  return `${wouldDiffer.length > 0 ? `if(${wouldDiffer.join(' OR ')}, error(${message}), $1)` : '$1'}, ${rewritten}`;
}

function replace(_text: Value, pattern: Value, replacement?: Value): string {
  const java = replacement ? literalOf(replacement, 'a replacement') : '';
  const re2 = java.replace(/\\(.)|\$(\d(?!\d))?/gs, (_, escaped?: string, group?: string) => {
    if (!escaped && !group) throw new Unsupported('a replacement can name only the groups $0 to $9');
    return group ? `\\${group}` : String(escaped).replace('\\', '\\\\');
  });
  return `regexp_replace(${textAndPattern(pattern, { repeats: java !== '' })}, ${sqlText(re2)}, 'g')`;
}

function split(_text: Value, pattern: Value): string {
  if (pattern.literal?.replace(PATTERN_PART, '').includes('^'))
    throw new Unsupported('it cannot split at a pattern that has ^');
  return `regexp_split_to_array(${textAndPattern(pattern, { repeats: true })})`;
}

const allMatches = (pattern: Value, group: string, repeats: boolean) =>
  `regexp_extract_all(${textAndPattern(pattern, { repeats })}, ${group})`;

export const PATTERNS: Definitions = {
  'regexp_like(varchar, varchar) boolean': (_, pattern) =>
    `regexp_matches(${textAndPattern(pattern, { onlyTests: true })})`,
  'regexp_extract(varchar, varchar) varchar': (_, pattern) => `${allMatches(pattern, '0', false)}[1]`,
  'regexp_extract(varchar, varchar, integer) varchar': (_, pattern) => `${allMatches(pattern, '$3', false)}[1]`,
  'regexp_extract_all(varchar, varchar) array(varchar)': (_, pattern) => allMatches(pattern, '0', true),
  'regexp_extract_all(varchar, varchar, integer) array(varchar)': (_, pattern) => allMatches(pattern, '$3', true),
  'regexp_count(varchar, varchar) bigint': (_, pattern) => `len(${allMatches(pattern, '0', true)})`,
  'regexp_split(varchar, varchar) array(varchar)': split,
  'regexp_replace(varchar, varchar) varchar': replace,
  'regexp_replace(varchar, varchar, varchar) varchar': replace,
  ...Object.fromEntries(
    ['protocol', 'host', 'path', 'query', 'fragment'].map((part) => [
      `url_extract_${part}(varchar) varchar`,
      `js_url_part($1, '${part}')`,
    ]),
  ),
  'url_extract_port(varchar) bigint': "nullif(js_url_part($1, 'port'), '')",
  'url_extract_parameter(varchar, varchar) varchar': 'js_url_parameter($1, $2)',
  'url_encode(varchar) varchar': 'js_url_encode($1)',
  'url_decode(varchar) varchar': 'js_url_decode($1)',
};

const URL_PARTS =
  /^(?:(?<protocol>[a-z][a-z\d+.-]*):)?(?:\/\/(?<authority>[^/?#]*)(?![^/?#]))?(?<path>[^?#]*)(?:\?(?<query>[^#]*))?(?:#(?<fragment>[^#]*))?$/i;
const [BYTE, LABEL] = [String.raw`(?:25[0-5]|2[0-4]\d|[01]?\d?\d)`, String.raw`[a-z\d](?:[a-z\d-]*[a-z\d])?`];
const HOST = String.raw`\[[\da-f:.]+\]|(?:${BYTE}\.){3}${BYTE}|${LABEL}\.?|(?:${LABEL}\.)+(?=[a-z])${LABEL}\.?`;
const SERVER = new RegExp(String.raw`^(?:[^@]*@)?(?<host>${HOST})(?::(?<port>\d*))?$`, 'i');
const NOT_IN_A_URL = /[\p{Cc}\p{Z}"<>\\^`{|}]|%(?![\da-f]{2})/iu;

/** Splits a URL as Java's `URI` does. That is stricter than a browser: a URL with a space or a `|` has no parts at all. */
function partsOf(url: string): Record<string, string | undefined> | undefined {
  const parts = NOT_IN_A_URL.test(url) ? undefined : URL_PARTS.exec(url)?.groups;
  if (!parts || /^([^:/?#]*:)?\/\/$|^[^:/?#]*:(#|$)/.test(url)) return undefined;
  const { protocol, authority, path = '', fragment } = parts;
  // As in mailto:ada@example.com.
  if (protocol && authority === undefined && !path.startsWith('/')) return { protocol, fragment };
  if (/[[\]]/.test(path) || (!protocol && /^[^/]*:/.test(path))) return undefined;
  return { ...parts, ...SERVER.exec(authority ?? '')?.groups };
}

const unescape = (text: string) =>
  text.replace(/(%[\da-f]{2})+/gi, (bytes) => Buffer.from(bytes.replaceAll('%', ''), 'hex').toString());

function decodeForm(text: string): string {
  if (/%(?![\da-f]{2})/i.test(text)) throw new Error('Illegal hex characters in escape (%) pattern');
  return unescape(text.replaceAll('+', ' '));
}

export const URL_HELPERS: Helpers = {
  url_part(url, name) {
    const parts = partsOf(url);
    return parts && unescape(parts[name] ?? '');
  },
  url_parameter(url, name) {
    const pair = partsOf(url)
      ?.query?.split('&')
      .find((each) => each.split('=')[0] === name);
    return pair === undefined ? undefined : decodeForm(pair.slice(name.length + 1));
  },
  url_encode: (text) => new URLSearchParams({ '': text }).toString().slice(1),
  url_decode: decodeForm,
};
