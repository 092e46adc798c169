import { isoTime } from '@portent/time';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { IsoClock } from './iso-clock.ts';

it('agrees with isoTime, before 1970 too', () => {
  const clock = new IsoClock();
  const property = fc.property(fc.integer({ min: -1e12, max: 4e12 }), fc.nat(100_000), (startMs, stepMs) => {
    for (const timeMs of [startMs, startMs + stepMs + 0.5]) expect(clock.isoTime(timeMs)).toBe(isoTime(timeMs));
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
