// A seeded generator of the costliest calls that a stranger can get past the collector.
import { BROWSER_LIMITS } from '../../lib/sources/tracking/limits.js';
import { seeded, type Random } from '../chaos/random.js';

type Limits = Record<keyof typeof BROWSER_LIMITS, number>;

/** What the collector of aca4ef7 admitted, and so what an archive may still hold. */
export const EARLIER_LIMITS: Limits = { bytes: 700_000, values: 230_000, idBytes: 600_000, nameBytes: 600_000 };

/** Text that makes a careless regular expression backtrack, when it is repeated. */
const BAIT = ['1', '-1', 'a.', 'a@', '@', '/', '//', '?a', '#', '://', '%40', ':11', '"', '\\', 'e\u0301', '😀'];

/** The values and bytes to leave for the call's own fields. */
const SPARE = { values: 80, bytes: 2500 };

const fill = (unit: string, bytes: number) => unit.repeat(bytes / (Buffer.byteLength(JSON.stringify(unit)) - 2));
const times = <Item>(length: number, item: (index: number) => Item) => Array.from({ length }, (_, at) => item(at));
/** A key of letters alone, which `scaffold` takes for the name of a field and not for data. */
const word = (index: number) => index.toString(26).replace(/\d/g, (digit) => 'qrstuvwxyz'[digit]);
const objectOf = (keys: number, value: (index: number) => unknown) =>
  Object.fromEntries(times(keys, (index) => [word(index), value(index)]));

/** Each gives the fields of a `track` call that is costly in one way, within `room`. */
const KINDS: Record<string, (room: Limits, random: Random) => object> = {
  'a list that fails its schema in every item': ({ values }) => ({
    event: 'Order Completed',
    properties: { products: times(values, () => ({})) },
  }),
  'a long key of digits': ({ nameBytes }) => ({ properties: { [`-${fill('1', nameBytes - 2)}a`]: 1 } }),
  'deep keys above many short ones': ({ values, bytes }) => ({
    properties: times(58, (level) => word(level).padEnd(24, 'k')).reduce(
      (inner, key) => ({ [key]: inner }),
      objectOf(Math.floor(Math.min(values, bytes / 9) / 201), () => objectOf(199, () => 0)),
    ),
  }),
  'many fields': ({ values, bytes }) => ({
    properties: objectOf(Math.min(199, Math.floor(Math.min(values, bytes / 9) / 201)), () => objectOf(199, () => 0)),
  }),
  'a long key above a long list': ({ values, nameBytes, bytes }) => ({
    properties: {
      [fill('k', Math.min(nameBytes, bytes / 2))]: times(Math.min(values / 2, bytes / 22), () => ({ ssn: 0 })),
    },
  }),
  'text that baits patterns': ({ bytes }, { shuffle }) => ({
    properties: Object.fromEntries(
      ['url', 'search', 'note', 'seen_at'].map((key) => [key, `${fill(shuffle(BAIT)[0], bytes / 4 - 20)}!`]),
    ),
  }),
  'text that reads differently at each decoding': ({ bytes }, { shuffle }) => ({
    properties: { note: `@%252525\u200b..${fill(shuffle(['a@b ', `${'é'.repeat(63)} `, 'a漢'])[0], bytes - 50)}` },
  }),
  'as many people as are allowed': (_room, { next }) => ({
    properties: { invited: times(98, () => `${next()}@example.com`) },
  }),
  'more people than are allowed': ({ values, bytes }, { below }) => ({
    properties: { invited: times(Math.min(values, bytes / 16), (index) => `${word(index)}@${below(1000)}.io`) },
  }),
  'half a character': () => ({ event: 'a\ud83d', userId: 'u\udc00', properties: { 'k\ud83d': '\ud83d\0' } }),
  'a name that is cut at an emoji': ({ nameBytes }) => ({ event: 'x'.repeat(199) + fill('😀', nameBytes - 199) }),
  'a long message id': ({ idBytes }, { next }) => ({ messageId: String(next()).padEnd(idBytes, 'm') }),
  'a long user id': ({ idBytes }, { next }) => ({ userId: String(next()).padEnd(idBytes, 'u') }),
  'a time long ago': () => ({ timestamp: '1991-01-01T00:00:00Z' }),
};

export const COSTLY_KINDS = Object.keys(KINDS).length;

/** Goes through every kind in an order that the seed decides, again and again. Most calls get a name of their own. */
export function costlyCalls(seed: string, count: number, limits: Limits = BROWSER_LIMITS) {
  const random = seeded(seed);
  const room = { ...limits, values: limits.values - SPARE.values, bytes: limits.bytes - SPARE.bytes };
  const kinds = random.shuffle(Object.values(KINDS));
  return times(count, (index) => ({
    type: 'track',
    messageId: `${seed}_${index}`,
    userId: `stranger_${random.below(1000)}`,
    event: `Made up ${seed} ${index}`,
    ...kinds[index % kinds.length](room, random),
  }));
}
