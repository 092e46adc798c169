import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Throttle } from './throttle.ts';

const LIMIT = 10_000;
const BATCH = 100;

/** In each step, every replica is offered `offered` batches, and then `capacity` readings are processed. */
function run({ replicas, offered, capacity, backlog }: Record<string, number>) {
  const throttles = Array.from({ length: replicas }, () => new Throttle(LIMIT));
  let [logged, processed] = [backlog, 0];
  return Array.from({ length: 400 }, () => {
    const before = logged;
    for (const throttle of throttles) if (throttle.wantsNews(logged)) throttle.observe(logged, processed, replicas);
    for (const throttle of throttles) {
      for (let batch = 0; batch < offered && !throttle.isFull; batch++) {
        throttle.took(BATCH);
        logged += BATCH;
      }
    }
    processed = Math.min(logged, processed + capacity);
    return { taken: logged - before, backlog: logged - processed };
  });
}

test('under overload the backlog stays near the limit, and the work never runs dry', () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 5 }), fc.integer({ min: 2, max: 10 }), (replicas, batches) => {
      const steps = run({ replicas, offered: 2 * batches, capacity: batches * BATCH, backlog: 0 });
      for (const { backlog } of steps) {
        expect(backlog).toBeGreaterThan(0);
        expect(backlog).toBeLessThanOrEqual(LIMIT + replicas * 2 * batches * BATCH);
      }
    }),
    { seed: 3, numRuns: 30 },
  );
});

test('input within the capacity is never refused', () => {
  expect(run({ replicas: 2, offered: 5, capacity: 1000, backlog: 0 }).map(({ taken }) => taken)).toEqual(
    Array(400).fill(1000),
  );
});

test('a trickle goes on while the backlog of an outage is worked off', () => {
  const steps = run({ replicas: 1, offered: 1, capacity: 1000, backlog: 20 * LIMIT });
  expect(steps.slice(1).every(({ taken }) => taken === BATCH)).toBe(true);
  expect(steps.at(-1)?.backlog).toBe(0);
});
