import fc from 'fast-check';
import { expect, it } from 'vitest';
import { wellFormedJson } from '../../lib/values/json.js';
import { cut, wellFormed } from '../../lib/values/text.js';

const textOf = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units) });

it('cuts text only between characters, and keeps as many as fit', () => {
  const characters = fc.array(fc.constantFrom('a', ' ', 'e\u0301', '😀', '👩‍💻', '🇳🇿', '\r\n'));
  fc.assert(
    fc.property(characters, fc.nat(20), (all, length) => {
      const starts = all.map((_, index) => all.slice(0, index + 1).join(''));
      expect(cut(all.join(''), length)).toBe(starts.findLast((start) => start.length <= length) ?? '');
    }),
    { seed: 1, numRuns: 500 },
  );
});

it('mends the half characters in JSON, and changes nothing else', () => {
  fc.assert(
    fc.property(textOf('\ud83d', '\ude00', '\\', 'ud83d', '"'), (text) => {
      expect(JSON.parse(wellFormedJson(JSON.stringify(text)))).toBe(Buffer.from(text).toString());
      expect(wellFormed(text)).toBe(Buffer.from(text).toString());
    }),
    { seed: 1, numRuns: 500 },
  );
});
