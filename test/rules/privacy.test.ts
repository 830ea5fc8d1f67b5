import fc from 'fast-check';
import { truncate } from 'smp-relay';
import { describe, expect, it } from 'vitest';
import { createHasher } from '../../lib/values/hashes.js';
import { createPeopleFinder } from '../../lib/rules/people.js';
import { createScrub } from '../../lib/rules/privacy.js';

const scrubber = (privacy = {}, key = 'key') =>
  createScrub({ drop: [], hash: [], allow: [], personKeys: [], ...privacy }, createHasher(key));
const scrub = scrubber();
const HASH = expect.stringMatching(/^[0-9a-f]{64}$/);

describe('privacy', () => {
  const value = { list: [{ 'Card-Number': 1, cardNumber: 2, SSN: 3, ok: 4 }], replyTo: 'a', ipAddress: '10.0.0.1' };

  it.each([
    ['attributes', { list: [{ ok: 4 }], replyTo: 'a', ipAddress_hash: HASH }],
    ['activity', { list: [{ ok: 4 }], ipAddress_hash: HASH }],
    ['message', { list: [{ ok: 4 }], replyTo: 'a', ipAddress: '10.0.0.1' }],
    ['archive', { list: [{ ok: 4 }], replyTo: 'a', ipAddress: '10.0.0.1' }],
  ])('applies at any depth and spelling, as fits %s', (destination, expected) => {
    expect(scrub(value, destination)).toEqual(expected);
  });

  it('adds to the lists and exempts from them', () => {
    const custom = scrubber({ drop: ['salary'], hash: ['full name'], allow: ['Phone', 'tax_id'] });
    expect(custom({ salary: 1, fullName: 'A', phone: '1', taxId: '2' }, 'attributes')).toEqual({
      fullName_hash: HASH,
      phone: '1',
      taxId: '2',
    });
  });

  it('hashes with the key, and lets null remove an attribute in both its forms', () => {
    expect(scrub({ phone: '1' }, 'attributes')).not.toEqual(scrubber({}, 'other')({ phone: '1' }, 'attributes'));
    expect(scrub({ phone: null }, 'attributes')).toEqual({ phone: null, phone_hash: null });
  });

  it('treats __proto__ as a key like any other', () => {
    expect(JSON.stringify(scrub(JSON.parse('{"__proto__":{"a":1,"cvv":2}}'), 'attributes'))).toBe(
      '{"__proto__":{"a":1}}',
    );
  });

  const loop = {};
  loop.self = loop;
  it.each([NaN, 1n, () => {}, new Map(), new Date('no'), loop])('refuses a value that JSON would lose: %s', (bad) => {
    expect(() => scrub({ field: bad }, 'attributes')).toThrow('the value of "field"');
  });
});

it('turns Dates, and ISO text under a date key, into Unix seconds, and nothing else', () => {
  const iso = '2026-05-02T14:32:09Z';
  const given = {
    when: new Date(iso),
    a_at: iso,
    in: { bAt: '2026-05-02T16:32:09.123456789+02:00' },
    c_at: '2026-05-02',
    format: iso,
    d_at: 'May 2',
    e_at: '2026-02-30',
  };
  expect(scrub(given, 'attributes')).toEqual({
    ...given,
    when: 1777732329,
    a_at: 1777732329,
    in: { bAt: 1777732329 },
    c_at: 1777680000,
  });
});

describe('truncate', () => {
  it('gives a well-formed start of any text within the limit', () => {
    fc.assert(
      fc.property(fc.string({ unit: 'grapheme', maxLength: 700, size: 'max' }), (text) => {
        const cut = truncate(text);
        expect(text.startsWith(cut) && cut.isWellFormed() && Buffer.byteLength(cut) <= 1000).toBe(true);
        expect(cut === text).toBe(Buffer.byteLength(text) <= 1000);
      }),
    );
  });

  it('does not split a character made of several code points', () => {
    expect(truncate(`${'a'.repeat(990)}👨‍👩‍👧`)).toBe('a'.repeat(990));
  });
});

it('finds emails anywhere, but ids only under the person keys', () => {
  const payload = {
    count: 42,
    deep: [{ USER_ID: 7 }],
    note: "Write to 'ann@example.com', or <bo@example.org>.",
    link: '/u?e=cy%40example.net&x=1',
  };
  const found = createPeopleFinder(['userId'])(payload).map(({ kind, value }) => `${kind} ${value}`);
  expect(found.sort()).toEqual(['email ann@example.com', 'email bo@example.org', 'email cy@example.net', 'id 7']);
});

describe('an address inside other text', () => {
  const emails = (text: string) => createPeopleFinder([])(text).map(({ value }) => value);

  it.each([
    ["o'neil@example.com", '<p>o&#39;neil@example.com</p>'],
    ["o'neil@example.com", 'to o&#x27;neil&#64;example.com'],
    ["o'neil@example.com", 'to o&apos;neil@example.com'],
    ['bo+x@example.com', String.raw`{"to":"bo\u002Bx\u0040example.com"}`],
    ['ann@example.com', String.raw`{"from":"Ann \u003cann@example.com\u003e"}`],
    ['ed@example.com', JSON.stringify({ text: 'Regards\ned@example.com' })],
    ['cy@bücher.example', String.raw`{"to":"cy@b\u00fccher.example"}`],
    ['jöann@example.com'.normalize('NFD'), 'to jöann@example.com'.normalize('NFD')],
    ['cy@xn--bcher-kva.example', 'to cy@xn--bcher-kva.example'],
    ['jo--ann@example.com', 'jo--ann@example.com'],
    ['ted@example.com', String.raw`to CORP\ted@example.com`],
    ['nancy@example.com', String.raw`"Hi" see CORP\nancy@example.com`],
    ['jo+ann@example.com', 'see https://example.com/u/jo+ann%40example.com'],
    ['राम@डाटा.भारत', 'to राम@डाटा.भारत now'],
  ])('is read as %s, and as no one else, in %s', (address, text) => {
    expect(emails(text).filter((found) => !/[<"]/.test(found))).toEqual([address]);
  });

  it.each([
    'note=write+to+ann%40example.com+today',
    JSON.stringify({ body: JSON.stringify({ text: 'Regards\nann@example.com' }) }),
    `payload=${encodeURIComponent(JSON.stringify({ text: 'Regards\nann@example.com' }))}`,
    'ann&amp;#64;example.com',
    `${'请'.repeat(70)}ann@example.com谢谢`,
    'メールはann@example.comです',
    'ईमेल करेंann@example.com',
    'well...ann@example.com--she knows',
    '✉️ann@example.com &#99999999;',
  ])('is found in %s', (text) => {
    expect(emails(text)).toContain('ann@example.com');
  });

  it('is not changed by what only looks like an escape', () => {
    expect(emails(String.raw`CORP\nancy@example.com`)).toContain('nancy@example.com');
    expect(emails('?to=bo%2Bx%40example.com&cc=cy+y@example.com')).not.toContain('x@example.com');
    expect(emails('?to=bo%2Bx%40example.com&cc=cy+y@example.com')).not.toContain('y@example.com');
  });

  it('may have a curly apostrophe', () => {
    expect(emails('to ‘o’neil@example.com’')).toEqual(['o’neil@example.com', "o'neil@example.com"]);
  });
});
