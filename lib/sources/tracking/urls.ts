// Browsers send whole URLs, and those hold tokens, addresses and search terms.
import { isRecord } from '../../values/json.js';

/** A word is taken for a URL if it matches any of these. */
const URL_SIGNS = [
  // A scheme, as in https://app.example.com
  /:\/\//,
  // A path, as in /reset or ../reset
  /^\.{0,2}\//,
  // A host and then a path, as in app.example.com/reset or localhost:3000/reset
  /^(?:localhost|[\w-]+(?:\.[\w-]+)+|[\w-]+(?=:)|\[[\da-f:]+\])(?::\d+)?\//i,
  // A parameter, as in reset?token=1 or #token=1
  /[?#][^?#=]+=/,
];

/** A fragment such as `#/pricing` or `#!/pricing`, up to its first parameter. */
const HASH_ROUTE = /^#!?\/[^?#&;=]*/;

/**
 * A copy of a call whose URLs, in values and in keys, have no password, no fragment, and no parameters but `utm_*` and
 * those to `keep`. With `keepHashRoutes`, a fragment that is a route stays, without any parameters.
 */
export function cleanUrls(call: unknown, keep: readonly string[], keepHashRoutes = false): unknown {
  const isKept = (pair: string) => /^utm_\w+=/i.test(pair) || keep.includes(pair.split('=')[0] ?? '');
  function cleanUrl(url: string): string {
    const [, base = '', query = '', fragment = ''] = /^([^?#]*)(\?[^#]*)?(#.*)?$/s.exec(url) ?? [];
    const kept = query.split(/[&;?]/).filter(isKept).join('&');
    const route = (keepHashRoutes && HASH_ROUTE.exec(fragment)?.[0]) || '';
    return base.replace(/(?<=\/\/)[^/]*@/, '') + (kept && `?${kept}`) + route;
  }
  const cleanWord = (word: string) => (URL_SIGNS.some((sign) => sign.test(word)) ? cleanUrl(word) : word);
  const cleanText = (text: string) => (/[?#@]/.test(text) ? text.replace(/\S+/g, cleanWord) : text);

  /** `key` is only the last 20 characters of the value's key, because it is tested again for each item of a list. */
  function clean(value: unknown, key: string): unknown {
    if (Array.isArray(value)) return value.map((item) => clean(item, key));
    if (isRecord(value))
      return Object.fromEntries(
        Object.entries(value).map(([name, child]) => [cleanText(name), clean(child, name.slice(-20))]),
      );
    // An id must stay as it is, even if it looks like a URL, or two people could become one.
    if (typeof value !== 'string' || key.endsWith('Id')) return value;
    if (key === 'search' && /^\?|=/.test(value)) return cleanUrl(value.replace(/^\??/, '?'));
    const isUrl = /(url|referrer|href)$/i.test(key) || (/^(path|hash)$/.test(key) && !/\s/.test(value));
    return isUrl ? cleanUrl(value) : cleanText(value);
  }
  return clean(call, '');
}
