import fc from 'fast-check';
import { expect, test } from 'vitest';
import { countsToTake } from './merge.ts';

test('a backlog on several partitions comes out whole and in order of time, however it is fetched', () => {
  const partition = fc.record({
    times: fc.array(fc.nat(1000)).map((times) => times.sort((a, b) => a - b)),
    size: fc.integer({ min: 1, max: 6 }),
  });
  fc.assert(
    fc.property(fc.array(partition, { minLength: 1, maxLength: 5 }), (partitions) => {
      const left = partitions.map(({ times, size }) => ({ times: [...times], size }));
      const out: number[] = [];
      while (left.some(({ times }) => times.length > 0)) {
        const waiting = left.filter(({ times }) => times.length > 0);
        const counts = countsToTake(
          waiting.map(({ times, size }) => ({ timesMs: times.slice(0, size), hasMore: times.length > size })),
        );
        expect(Math.max(...counts)).toBeGreaterThan(0);
        out.push(...waiting.flatMap(({ times }, at) => times.splice(0, counts[at])).sort((a, b) => a - b));
      }
      expect(out).toEqual(partitions.flatMap(({ times }) => times).sort((a, b) => a - b));
    }),
    { seed: 52 },
  );
});
