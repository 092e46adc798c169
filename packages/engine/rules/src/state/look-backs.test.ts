import fc from 'fast-check';
import { expect, test } from 'vitest';
import { extreme, moments } from './look-backs.ts';

const sum = (values) => values.reduce((a, b) => a + b, 0);
const plain = {
  count: (values) => values.length,
  sum: (values) => (values.length ? sum(values) : Number.NaN),
  mean: (values) => sum(values) / values.length,
  std: (values) =>
    values.length < 2
      ? Number.NaN
      : Math.sqrt(sum(values.map((value) => (value - plain.mean(values)) ** 2)) / (values.length - 1)),
  min: (values) => (values.length ? Math.min(...values) : Number.NaN),
  max: (values) => (values.length ? Math.max(...values) : Number.NaN),
};

function lookBackOf(statistic, spanMs) {
  return statistic === 'min' || statistic === 'max'
    ? extreme(spanMs, statistic === 'max' ? 1 : -1)
    : moments(spanMs, statistic);
}

test.each(Object.keys(plain))('%s equals a scan of the earlier readings', (statistic) => {
  const step = fc.tuple(
    fc.oneof({ weight: 30, arbitrary: fc.nat(3) }, { weight: 1, arbitrary: fc.nat(900) }),
    fc.integer({ min: -1000, max: 1000 }),
  );
  const steps = fc.array(step, { maxLength: 400, size: 'max' });
  fc.assert(
    fc.property(fc.constantFrom(5_000, 300_000, 3_600_000), steps, (spanMs, series) => {
      const lookBack = lookBackOf(statistic, spanMs);
      const track = lookBack.blank.slice();
      const earlier = [];
      let timeMs = 1_700_000_000_000;
      for (const [seconds, value] of series) {
        timeMs += seconds * (spanMs < 3_600_000 ? 1000 : 20_000);
        // From an hour up the start is rounded down to 5% of the span.
        const startMs = spanMs < 3_600_000 ? timeMs - spanMs : Math.floor((timeMs - spanMs) / 180_000) * 180_000;
        const expected = plain[statistic](earlier.filter(([at]) => at >= startMs).map(([, seen]) => seen));
        const actual = lookBack.read(track, timeMs);
        if (!Object.is(actual, expected)) expect(actual).toBeCloseTo(expected, 8);
        lookBack.add(track, timeMs, value);
        earlier.push([timeMs, value]);
      }
    }),
    { seed: 21, numRuns: 40 },
  );
});

test('a day of readings a second takes a few dozen cells', () => {
  const lookBack = moments(86_400_000, 'mean');
  const track = lookBack.blank.slice();
  for (let second = 0; second < 200_000; second++) lookBack.add(track, second * 1000, second % 7);
  expect(track.length).toBeLessThan(110);
});
