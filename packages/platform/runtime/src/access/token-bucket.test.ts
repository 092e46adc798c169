import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TokenBucket } from './token-bucket.ts';

test('no stretch of time gets more than its rate and one burst', () => {
  const pauses = fc.array(fc.oneof(fc.constant(0), fc.nat(50), fc.nat(3000)), { maxLength: 200, size: 'max' });
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 20 }), pauses, (rate, pausesMs) => {
      const bucket = new TokenBucket(rate);
      let nowMs = 0;
      const taken = pausesMs.flatMap((pauseMs) => {
        nowMs += pauseMs;
        return bucket.take(nowMs) ? [nowMs] : [];
      });
      return taken.every((fromMs, first) =>
        taken.slice(first).every((toMs, more) => more + 1 <= rate + (rate * (toMs - fromMs)) / 1000 + 1e-9),
      );
    }),
    { seed: 11 },
  );
});

test('a caller who keeps to the rate is never refused', () => {
  const bucket = new TokenBucket(8);
  expect(Array.from({ length: 500 }, (_, at) => bucket.take(125 * at))).not.toContain(false);
});
