// The literals here are what version 1 stores. They must go on opening in every later release.
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { createHasher } from '../../lib/values/hashes.js';
import { toDeadLetter, failureDetailsOf } from '../../lib/store/queue/dead-letter.js';
import { entryKey } from '../../lib/store/ledger/entries.js';
import { decodeEnvelope, encodeEnvelope } from '../../lib/store/queue/envelope.js';
import { decodeCredentials, decodeSigningSecrets, rotateSigningSecret } from '../../lib/store/secrets/formats.js';
import { personHasher } from '../../lib/store/ledger/tombstones.js';

const receivedAt = new Date('2026-05-02T14:32:11.000Z');

describe('a queue message', () => {
  it('gives back any bytes, and is printable ASCII', () => {
    const bodies = fc.oneof(fc.uint8Array(), fc.string({ unit: 'binary' })).map((content) => Buffer.from(content));
    fc.assert(
      fc.property(bodies, (body) => {
        const message = encodeEnvelope({ source: 'smp', receivedAt, body });
        expect(message).toMatch(/^[ -~]+$/);
        expect(decodeEnvelope(message)).toEqual({ source: 'smp', receivedAt, body });
      }),
      { numRuns: 500, examples: [[Buffer.from('\ufeff\ufffe\uffff\0🎉')]] },
    );
  });

  it.each(['a', '"', '\0', 'é'])('of 700,000 bytes of %j fits in 1 MiB with the largest failure details', (unit) => {
    const body = encodeEnvelope({ source: 'smp', receivedAt, body: Buffer.alloc(700_000, unit) });
    const claims = Array(500).fill({ key: `claim#${'0'.repeat(32)}`, owner: '0'.repeat(36) });
    const letter = toDeadLetter(
      { body, attributes: {} },
      { reason: 'refused', detail: 'é'.repeat(9000), claims, people: Array(9000).fill('0'.repeat(32)) },
    );
    expect(letter.body.length + letter.attributes.verdict.length).toBeLessThan(1_040_000);
  });

  it('opens in version 1', () => {
    const message =
      '{"version":1,"source":"smp","receivedAt":"2026-05-02T14:32:11.000Z","replay":{"eventId":"e","messages":true,"destructive":false},"body":"{}"}';
    const envelope = {
      source: 'smp',
      receivedAt,
      body: Buffer.from('{}'),
      replay: { eventId: 'e', messages: true, destructive: false },
    };
    expect([decodeEnvelope(message), encodeEnvelope(envelope)]).toEqual([envelope, message]);
    const attributes = { reason: 'schema', verdict: '{"version":1,"detail":"d","claims":[],"people":["p"]}' };
    expect(failureDetailsOf({ attributes })).toEqual({ reason: 'schema', detail: 'd', claims: [], people: ['p'] });
  });
});

it("keeps the ledger's keys as they are", () => {
  const hash = createHasher('key');
  expect([entryKey('smp', 'evt_1'), personHasher(hash)({ kind: 'email', value: ' A@example.com' })]).toEqual([
    'event#daaa0e1f2bba77e1a997f579338843ac',
    'febf549d5d89c14aed9688d126ca7336',
  ]);
});

describe('secrets', () => {
  const values = (text: string, now?: number) => decodeSigningSecrets(text, now).map(({ value }) => value);

  it.each([
    '',
    ' \n',
    '{}',
    '[]',
    'null',
    '""',
    '{"version":1,"secrets":[{"value":""},{"value":"x","expiresAt":"never"}]}',
  ])('%j admits no one', (text) => {
    expect(values(text)).toEqual([]);
  });

  it('open in version 1, and as bare text', () => {
    expect(
      values('{"version":1,"secrets":[{"value":"a"},{"value":"b","expiresAt":"2026-01-01T00:00:00.000Z"}]}', 0),
    ).toEqual(['a', 'b']);
    expect([values('pasted\n'), values('12345')]).toEqual([['pasted'], ['12345']]);
    expect(decodeCredentials('{"version":1,"siteId":"s","trackApiKey":"t"}')).toEqual({
      siteId: 's',
      trackApiKey: 't',
    });
    expect([decodeCredentials('key\n'), decodeCredentials(''), decodeCredentials('{"siteId":"s"}')]).toEqual([
      { apiKey: 'key' },
      undefined,
      undefined,
    ]);
  });

  it('stay valid for their grace period, which a later rotation does not extend', () => {
    const text = rotateSigningSecret(rotateSigningSecret('a', 'b', 1000, 0), 'c', 5000, 500);
    expect([999, 1000, 5500].map((now) => values(text, now))).toEqual([['c', 'b', 'a'], ['c', 'b'], ['c']]);
  });
});
