import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compareIds } from './id-order.ts';

test('ids are ordered as their UTF-8 bytes are', () => {
  const id = fc.string({ unit: fc.constantFrom('a', 'B', 'é', '\uD7FF', '\uE000', 'ｚ', '😀', '𐀀'), maxLength: 3 });
  fc.assert(
    fc.property(id, id, (a, b) => {
      expect(Math.sign(compareIds(a, b))).toBe(Buffer.compare(Buffer.from(a), Buffer.from(b)));
    }),
    { seed: 1, numRuns: 500 },
  );
});
