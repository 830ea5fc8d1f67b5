import { verifyRequestSignature } from 'customerio-node';
import fc from 'fast-check';
import { ReportData, reportedPerson } from 'smp-relay';
import { describe, expect, it } from 'vitest';
import { parseBody } from '../../lib/sources/parse.js';
import { schemeOf } from '../../lib/sources/schemes.js';
import { isSignedBy, readSignature, withSignature } from '../../lib/sources/signature.js';

const receivedAt = new Date('2026-06-01T00:00:00Z');
const parse = (text: string, source = 'smp') => parseBody({ source, receivedAt, body: Buffer.from(text) });

describe('an SMP event', () => {
  it('may have a byte-order mark, a numeric id, an offset, a long fraction and extra fields', () => {
    const { event } = parse(
      '\ufeff{"id":7,"type":"a","createdAt":"2026-05-02T16:32:11.123456789+02:00","data":{},"extra":1}',
    );
    expect(event).toEqual({ id: '7', type: 'a', createdAt: new Date('2026-05-02T14:32:11.123Z'), data: {} });
  });

  it('with no id or time takes a hash of its body and its arrival', () => {
    expect(parse('{"type":"a"}').event).toMatchObject({ id: parse('{"type":"a"}').id, createdAt: receivedAt });
    expect(parse('{"type":"a"}').id).not.toBe(parse('{"type":"b"}').id);
  });

  it('is not mistaken for another whose huge numeric id rounds the same', () => {
    expect(parse('{"type":"a","id":12345678901234567890}').id).not.toBe(
      parse('{"type":"a","id":12345678901234567891}').id,
    );
  });

  it('may nest 64 levels and no more', () => {
    const nested = (levels: number) => `{"type":"a","data":${'['.repeat(levels - 1)}${']'.repeat(levels - 1)}}`;
    expect([parse(nested(64)).fault, parse(nested(65)).fault?.reason]).toEqual([undefined, 'not-an-event']);
  });

  it.each(['', 'null', '{"id":"a"}', '{"type":"a","createdAt":"yesterday"}'])('is not %j', (text) => {
    expect(parse(text).fault?.reason).toBe('not-an-event');
  });
});

describe('a Customer.io report', () => {
  it('is named by its object and metric, known or not', () => {
    const { event } = parse(
      '{"event_id":"r","object_type":"fax","metric":"jammed","timestamp":1777732329,"data":{"new":1}}',
      'customerio',
    );
    expect(event).toEqual({
      id: 'r',
      type: 'customerio.fax.jammed',
      createdAt: new Date(1777732329000),
      data: { new: 1 },
    });
  });

  it('passes the lenient schema whatever its fields hold', () => {
    const data = ReportData.parse({ identifiers: { id: null, email: 'a@example.com' }, campaign_id: {}, new: 1 });
    expect([reportedPerson(data), data.new, reportedPerson(ReportData.parse({}))]).toEqual([
      { email: 'a@example.com' },
      1,
      undefined,
    ]);
  });

  it("is judged by its signature as customerio-node's verifier judges it", () => {
    const scheme = schemeOf('customerio');
    fc.assert(
      fc.property(fc.uint8Array(), fc.constantFrom('secret', 'other'), fc.boolean(), (bytes, signedWith, keepTime) => {
        const body = Buffer.from(bytes);
        const headers = {
          ...withSignature(scheme, signedWith, body),
          ...(keepTime ? {} : { 'x-cio-timestamp': '1' }),
        };
        const theirs = verifyRequestSignature({
          signingSecret: 'secret',
          timestamp: headers['x-cio-timestamp'],
          body,
          signature: headers['x-cio-signature'],
        });
        expect([isSignedBy(scheme, 'secret', body, readSignature(scheme, headers)), theirs]).toEqual(
          Array(2).fill(signedWith === 'secret' && keepTime),
        );
      }),
    );
  });
});
