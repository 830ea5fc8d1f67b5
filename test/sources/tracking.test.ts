import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { forward, identify, merge, on, page, preview, relate, screen, track, upsertObject } from 'smp-relay';
import { describe, expect, it } from 'vitest';
import { planEvents } from '../../lib/delivery/preview.js';
import { checkConfig } from '../../lib/rules/check-config.js';
import { parseBody } from '../../lib/sources/parse.js';
import { CALL_TYPES, timeOfCall } from '../../lib/sources/tracking/call.js';
import { readRequestBody, RequestRefused, splitCalls } from '../../lib/sources/tracking/request.js';
import { cleanUrls } from '../../lib/sources/tracking/urls.js';

const ARRIVAL = new Date('2026-05-02T12:00:00Z');
const at = (seconds: number) => new Date(Number(ARRIVAL) + seconds * 1000).toISOString();
const split = (json, source = 'server') =>
  splitCalls(json, { source, kind: 'batch', receivedAt: ARRIVAL, keepParams: [] });

describe("a call's time", () => {
  it.each([
    ['a clock that is right', 'browser', { timestamp: at(-5), sentAt: at(-0.2) }, -5],
    ['a slow clock', 'browser', { timestamp: at(-7205), sentAt: at(-7200) }, -5],
    ['a fast clock', 'server', { originalTimestamp: at(7195), sentAt: at(7200) }, -5],
    ['a retry that keeps its first sentAt', 'server', { timestamp: at(-95), sentAt: at(-90) }, -95],
    ['a retry hours later', 'server', { originalTimestamp: at(-7205), sentAt: at(-7200) }, -7205],
    ['a time in the future', 'server', { timestamp: at(500) }, 0],
    ['a backfill from a slow clock', 'server', { timestamp: at(-90_000), sentAt: at(-600) }, -90_000],
    ['a stated time', 'server', { timestamp: at(-700), originalTimestamp: at(-600), sentAt: at(-600) }, -700],
  ])('allows for %s', (_name, source, call, seconds) => {
    expect(timeOfCall(source, call, ARRIVAL).toISOString()).toBe(at(seconds));
  });

  it.each([
    '2025-04-02 08:15:00 +0000 UTC',
    '2025-04-02 10:15:00.000000001 +0200 CEST m=+0.000012',
    '2025-04-02 08:15:00 UTC',
    'Wed, 02 Apr 2025 08:15:00 GMT',
    'Wed, 2 Apr 2025 03:15:00 -0500',
    'Wed Apr 02 2025 10:15:00 GMT+0200 (Central European Summer Time)',
  ])('is read from %s', (timestamp) => {
    const [call] = split({ batch: [{ type: 'identify', timestamp }] });
    expect(parseBody(call).event.createdAt.toISOString()).toBe('2025-04-02T08:15:00.000Z');
  });

  it('is never taken for the present when it cannot be read, but is when it was never set', () => {
    const faultOf = (timestamp) =>
      parseBody(split({ batch: [{ type: 'identify', timestamp, originalTimestamp: at(0) }] })[0]).fault?.message;
    for (const timestamp of ['04/02/2025', '2025-04-02 08:15:00 IST', '2025-02-30', { seconds: 1 }, 17])
      expect(faultOf(timestamp)).toContain('"timestamp" cannot be read');
    for (const timestamp of [null, '', 0, '0001-01-01T00:00:00Z']) expect(faultOf(timestamp)).toBeUndefined();
  });

  it("takes a batch's sentAt, and keeps the order of calls that share a time", () => {
    const [first, second] = split({ sentAt: at(3600), batch: [{ timestamp: at(3590) }, { timestamp: at(3590) }] });
    expect([first.at, second.at]).toEqual([new Date(at(-10)), new Date(at(-10))]);
    expect(Number(second.receivedAt)).toBeGreaterThan(Number(first.receivedAt));
  });
});

it.each([
  [
    { url: 'https://a.example/p?token=1&utm_source=x&plan=pro#key=2' },
    { url: 'https://a.example/p?utm_source=x&plan=pro' },
  ],
  [
    { page: { search: '?token=1', referrer: 'android-app://mail/?u=1' } },
    { page: { search: '', referrer: 'android-app://mail/' } },
  ],
  [
    { search: 'token=1&utm_term=a', hash: '#token', page: { search: '?token' }, q: { search: 'shoes' } },
    { search: '?utm_term=a', hash: '', page: { search: '' }, q: { search: 'shoes' } },
  ],
  [
    { links: ['/reset?token=1'], title: 'See https://a.example/#token now' },
    { links: ['/reset'], title: 'See https://a.example/ now' },
  ],
  [
    { path: 'reset?token=1', note: 'Is it #1?' },
    { path: 'reset', note: 'Is it #1?' },
  ],
  [
    { link: 'app.example.com/r?token=1', url: 'https://me:secret@a.example/' },
    { link: 'app.example.com/r', url: 'https://a.example/' },
  ],
  ...['./r', '../r', 'r', 'localhost:3000/r', 'localhost/r', '[::1]:3000/r', '//a.example/r', '(/r'].map((url) => [
    { link: `${url}?token=x`, note: `see ${url}?token=x now`, [`${url}?token=x`]: 1 },
    { link: url, note: `see ${url} now`, [url]: 1 },
  ]),
  [
    { links: ['./r?token', 'localhost:3000/r#token', '//me:p@ss@a.example/'] },
    { links: ['./r', 'localhost:3000/r', '//a.example/'] },
  ],
  ...[
    { poll: 'yes/no?', userId: 'https://id.example/?u=1', from: 'me@a.example' },
    { career_path: 'C# developer', event: '? clicked', ask: 'https://a.example/x is down, can you help? Order #12' },
  ].map((text) => [text, text]),
])('cleans the URLs of %j', (given, cleaned) => {
  expect(cleanUrls(given, ['plan'])).toEqual(cleaned);
});

it.each([
  ['https://a.example/?token=1#/pricing?token=2', 'https://a.example/#/pricing'],
  ['/?utm_source=x#!/a/b&token=1', '/?utm_source=x#!/a/b'],
  ['https://a.example/#access_token=1', 'https://a.example/'],
])('keeps the hash route of %s only if asked, and never its query string', async (url, kept) => {
  const sentWith = async (keepHashRoutes) => {
    const config = {
      tracking: { browser: { key: 'k', keepHashRoutes } },
      rules: [on('browser.*', ({ data }) => forward(data))],
    };
    const { requests } = await preview(config, { type: 'page', userId: 'u', properties: { url } }, { browser: true });
    return requests[0].body.batch[0].name;
  };
  expect([await sentWith(true), await sentWith(false)]).toEqual([kept, kept.split('#')[0]]);
});

describe("a browser's call", () => {
  const base = { type: 'track', event: 'Seen', userId: 'u', messageId: 'm' };
  it.each([
    ['64,000 bytes', (over) => ({ text: 'x'.repeat(63_900 + 100 * over) })],
    ['5,000 values', (over) => ({ list: Array(4994 + over).fill({}) })],
    ...['messageId', 'userId', 'anonymousId', 'groupId', 'previousId'].map((key) => [
      'id of over 150 bytes',
      (over) => ({ [key]: 'é'.repeat(75) + 'x'.repeat(over) }),
    ]),
    // Cleaning these keys as URLs leaves `messageId` and `name`.
    ['id of over 150 bytes', (over) => ({ 'messageId?a=1': 'x'.repeat(150 + over) })],
    ['name of over 1,000 bytes', (over) => ({ 'name#a=1': 'x'.repeat(1000 + over) })],
    ['name of over 1,000 bytes', (over) => ({ event: 'x'.repeat(1000 + over) })],
    ['key of over 1,000 bytes', (over) => ({ properties: [{ ['k'.repeat(1000 + over)]: 1 }] })],
  ])('is held to its limit (%s), alone or in a batch, and a server is not', (words, fields) => {
    const [within, over] = [0, 1].map((extra) => ({ ...base, ...fields(extra) }));
    const faults = (source) => split({ batch: [within, over] }, source).map((call) => parseBody(call).fault?.message);
    expect(faults('browser')).toEqual([undefined, expect.stringContaining(words)]);
    expect(split({ batch: [within, over] }, 'browser')[1].body.length).toBeLessThan(200);
    expect(() => split({ batch: [over] }, 'browser')).toThrow(words);
    expect(faults('server')).toEqual([undefined, undefined]);
  });
});

it.each([
  ['a\ud83d', 'a\ufffd'],
  [`${'x'.repeat(199)}😀`, 'x'.repeat(199)],
  [`${'x'.repeat(197)}👩‍💻`, 'x'.repeat(197)],
])('never puts half a character in the type of a call named %j', (event, name) => {
  expect(parseBody(split({ batch: [{ type: 'track', event }] })[0]).type).toBe(`server.track.${name}`);
});

describe('forward', () => {
  const [user, device] = [{ id: 'u1' }, { anonymousId: 'a1' }];
  const both = { userId: 'u1', anonymousId: 'a1' };
  it.each([
    [{ type: 'track', ...both, event: 'Paid', properties: { n: 1 } }, [track(user, 'Paid', { n: 1 })]],
    [{ type: 'track', ...both, userId: '', event: 'Paid' }, [track(device, 'Paid')]],
    [{ type: 'track', ...both, userId: 'undefined', event: 'Paid' }, [track(device, 'Paid')]],
    [
      { type: 'page', ...device, name: 'Home', context: { page: { url: 'https://a.example/' } } },
      [page(device, 'https://a.example/')],
    ],
    [{ type: 'page', ...device, name: 'Home' }, [page(device, 'Home')]],
    [{ type: 'screen', ...both, name: 'Cart' }, [screen(user, 'Cart')]],
    [
      { type: 'identify', ...both, traits: { id: 9, a: 1 }, context: { traits: { b: 2 } } },
      [identify(user, { a: 1, b: 2, anonymous_id: 'a1' })],
    ],
    [{ type: 'identify', ...device, traits: { a: 1 } }, []],
    [
      { type: 'group', ...both, groupId: 'g', traits: { a: 1 } },
      [upsertObject({ type: 1, id: 'g' }, { a: 1 }), relate(user, { type: 1, id: 'g' })],
    ],
    [{ type: 'group', ...device, groupId: 'g', traits: { objectTypeId: 3 } }, [upsertObject({ type: 3, id: 'g' }, {})]],
    [{ type: 'alias', ...both, previousId: 'a1' }, [identify(user, { anonymous_id: 'a1' })]],
    [{ type: 'alias', ...both, previousId: 'u0' }, [merge(user, { id: 'u0' })]],
    [
      { type: 'alias', userId: 'u1', previousId: 'x' },
      [identify(user, { anonymous_id: 'x' }), merge(user, { id: 'x' })],
    ],
  ])('turns %j into its actions', (call, actions) => {
    expect(forward(call)).toEqual(actions);
  });

  it('names what a call lacks, and is not reached by a rule for "*"', async () => {
    const rules = [on('server.*', ({ data }) => forward(data)), on('*', () => [])];
    expect(await preview({ tracking: {}, rules }, { type: 'track', event: 'Paid', messageId: 'm' })).toMatchObject({
      type: 'server.track.Paid',
      rules: ['server.*'],
      state: 'dead',
      detail: "track: the person's id must be text that is not empty",
    });
  });
});

it('gives equal calls with no id an id each, and the same ones if their request is repeated', () => {
  const batch = Array(2).fill({ type: 'track', event: 'Add', userId: 'u', timestamp: at(-1) });
  const ids = () => split({ batch }).map(({ body }) => JSON.parse(body).messageId);
  expect([new Set(ids()).size, ids()]).toEqual([2, ids()]);
});

describe('the request parser', () => {
  const KEYS = [
    'type',
    'event',
    'messageId',
    'userId',
    'anonymousId',
    'timestamp',
    'sentAt',
    'context',
    'properties',
    'traits',
    'writeKey',
    '__proto__',
  ];
  const value = fc.oneof(
    fc.jsonValue({ stringUnit: 'binary', maxDepth: 2 }),
    fc.constantFrom(...CALL_TYPES, 'https://a.example/?a#b', 1e308, -1),
  );
  const call = fc.oneof({ weight: 9, arbitrary: fc.dictionary(fc.constantFrom(...KEYS), value) }, value);

  it('loses only the value that Python wrote as NaN or Infinity', () => {
    const text = String.raw`{"a": NaN, "b": [1, -Infinity], "c": {"d": Infinity}, "e": "\" NaN, ", "f": 12345678901234567890}`;
    expect(readRequestBody(Buffer.from(text))).toStrictEqual({
      b: [1, null],
      c: {},
      e: '" NaN, ',
      f: '12345678901234567890',
    });
  });

  it('refuses any bytes clearly, or reads them', () => {
    const damaged = fc.tuple(fc.json(), fc.nat(30)).map(([text, cut]) => gzipSync(text).subarray(0, -cut));
    fc.assert(
      fc.property(fc.oneof(fc.uint8Array().map(Buffer.from), fc.json().map(Buffer.from), damaged), (bytes) => {
        try {
          expect(split(readRequestBody(bytes))).toBeInstanceOf(Array);
        } catch (error) {
          expect(error).toBeInstanceOf(RequestRefused);
        }
      }),
      { numRuns: 1000 },
    );
  });

  it("gives every call of any batch an end, and never a death for a browser's", async () => {
    const config = checkConfig({
      tracking: { browser: { key: 'k', profiles: true } },
      rules: [on('browser.*', ({ data }) => forward(data))],
    });
    await fc.assert(
      fc.asyncProperty(fc.array(call), value, value, async (batch, sentAt, context) => {
        const calls = split(readRequestBody(Buffer.from(JSON.stringify({ batch, sentAt, context }))), 'browser');
        const jobs = await planEvents(config, calls);
        expect(jobs).toHaveLength(batch.length);
        for (const { parsed, outcome } of jobs) {
          expect(parsed.type).toMatch(/^browser\./);
          expect(parsed.json).not.toHaveProperty('writeKey');
          expect(outcome?.state ?? 'ignored').toBe('ignored');
          expect(Number(parsed.event?.createdAt ?? 0)).toBeLessThanOrEqual(Number(ARRIVAL) + batch.length);
        }
      }),
      { numRuns: 300 },
    );
  });
});
