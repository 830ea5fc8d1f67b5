// Browsers send whole URLs, and those hold tokens, addresses and search terms.
import { isRecord } from '../../values/json.js';

/** A word that is a URL, a host with a path or a query, a path, or a query. */
const URL_WORD =
  /(?:\b[a-z][a-z\d+.-]{0,30}:\/\/|(?<!\S)(?:[\w-]{1,63}(?:\.[\w-]{1,63}){1,9}(?::\d+)?(?:\/|\?[^\s=]{1,99}=)|\/|\?[^\s=]{1,99}=))\S*/gi;

/** A copy of a call whose URLs have no password, no fragment, and no parameters but `utm_*` and those to `keep`. */
export function cleanUrls(call: unknown, keep: readonly string[]): unknown {
  const isKept = (pair: string) => /^utm_\w+=/i.test(pair) || keep.includes(pair.split('=')[0] ?? '');
  function cleanUrl(url: string): string {
    const [, base = '', query = ''] = /^([^?#]*)\??([^#]*)/.exec(url.replace(/(?<=:\/\/)[^/?#@]*@/, '')) ?? [];
    const kept = query.split(/[&;?]/).filter(isKept).join('&');
    return kept ? `${base}?${kept}` : base;
  }
  /** `key` is only the last 20 characters of the value's key, because it is tested again for each item of a list. */
  function clean(value: unknown, key: string): unknown {
    if (Array.isArray(value)) return value.map((item) => clean(item, key));
    if (isRecord(value))
      return Object.fromEntries(Object.entries(value).map(([name, child]) => [name, clean(child, name.slice(-20))]));
    if (typeof value !== 'string' || key.endsWith('Id')) return value;
    if (key === 'search' && /^\?|=/.test(value)) return cleanUrl(value.replace(/^\??/, '?'));
    const isUrl = /(url|referrer|href)$/i.test(key) || (/^(path|hash)$/.test(key) && !/\s/.test(value));
    return isUrl ? cleanUrl(value) : value.replace(URL_WORD, cleanUrl);
  }
  return clean(call, '');
}
