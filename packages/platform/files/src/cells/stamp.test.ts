import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseStamp } from './stamp.ts';

test('a time reads the same whichever came before it', () => {
  const two = (most: number) => fc.nat(most).map((value) => String(value).padStart(2, '0'));
  const cell = fc
    .tuple(
      fc.constantFrom('', '2024-03-14T', '2024-03-15T'),
      fc.tuple(two(25), two(61), two(61)).map((parts) => parts.join(':')),
      fc.constantFrom('', '.5', '.25', ',75', '.125', '.123456'),
      fc.constantFrom('', '+01:00', '+02:00', ' PM'),
    )
    .map((parts) => parts.join(''));
  const alone = (text: string) => {
    parseStamp('1 January 1999 00:00:00.000000000 UTC');
    return parseStamp(text);
  };
  const isIndependent = fc.property(fc.array(cell, { minLength: 200, maxLength: 200 }), (cells) => {
    const inOrder = cells.toSorted((a, b) => a.length - b.length);
    expect(inOrder.map((text) => parseStamp(text))).toEqual(inOrder.map(alone));
  });
  fc.assert(isIndependent, { seed: 1, numRuns: 30 });
});
