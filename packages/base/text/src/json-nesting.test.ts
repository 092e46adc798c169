import fc from 'fast-check';
import { expect, test } from 'vitest';
import { checkNesting, MAX_JSON_DEPTH } from './json-nesting.ts';

test('JSON is refused exactly when it is too deep, whatever its texts hold', () => {
  const text = fc.string({ unit: fc.constantFrom('[', ']', '{', '}', '"', '\\', ':', 'a'), maxLength: 4 });
  const level = fc.record({ isList: fc.boolean(), text });
  const levels = fc.array(level, { minLength: MAX_JSON_DEPTH - 3, maxLength: MAX_JSON_DEPTH + 3, size: 'max' });
  fc.assert(
    fc.property(levels, fc.constantFrom('mixed', 'lists', 'objects'), fc.nat(2), (all, kind, indent) => {
      const value = all.reduce<unknown>(
        (inner, { isList, text }) =>
          kind === 'lists' || (kind === 'mixed' && isList) ? [text, inner] : { [text]: inner },
        1,
      );
      const check = () => checkNesting(JSON.stringify(value, null, indent));
      if (all.length > MAX_JSON_DEPTH) expect(check).toThrow('nested more than 64 deep');
      else expect(check).not.toThrow();
    }),
    { seed: 5, numRuns: 300 },
  );
});

test('many shallow values are not deep', () => {
  expect(() => checkNesting(JSON.stringify(Array(500).fill({ a: { b: [1, [2]] } })))).not.toThrow();
});
