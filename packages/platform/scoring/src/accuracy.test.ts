import fc from 'fast-check';
import { expect, test } from 'vitest';
import { accuracyOf } from './accuracy.ts';

test('the AUC equals a count over all pairs of a fault and a normal case', () => {
  const labelled = fc.record({ score: fc.constantFrom(0, 0.3, 0.5, 1), flag: fc.boolean(), isFault: fc.boolean() });
  fc.assert(
    fc.property(fc.array(labelled, { maxLength: 30 }), (cases) => {
      const wins = cases
        .filter(({ isFault }) => isFault)
        .flatMap((fault) =>
          cases.filter(({ isFault }) => !isFault).map(({ score }) => (Math.sign(fault.score - score) + 1) / 2),
        );
      expect(accuracyOf(cases).auc).toBe(wins.length === 0 ? null : wins.reduce((a, b) => a + b) / wins.length);
    }),
    { seed: 7 },
  );
});
