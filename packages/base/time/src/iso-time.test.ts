import fc from 'fast-check';
import { expect, it } from 'vitest';
import { isoTime } from './instant.ts';

it('agrees with toISOString, before 1970 too', () => {
  const property = fc.property(fc.integer({ min: -1e12, max: 4e12 }), fc.nat(100_000), (startMs, stepMs) => {
    for (const timeMs of [startMs, startMs + stepMs + 0.5])
      expect(isoTime(timeMs)).toBe(new Date(timeMs).toISOString());
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
