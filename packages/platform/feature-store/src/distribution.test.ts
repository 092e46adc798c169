import { expect, test } from 'vitest';
import { distributionOf } from './distribution.ts';

test('percentiles interpolate, the deviation is that of a sample, and what is not finite counts as null', () => {
  const { percentiles, std, ...rest } = distributionOf([4, Number.NaN, 1, 3, Number.POSITIVE_INFINITY, 2]);
  expect(rest).toEqual({ count: 4, nulls: 2, min: 1, max: 4, mean: 2.5 });
  expect(std).toBeCloseTo(Math.sqrt(5 / 3));
  expect([0, 25, 50, 100].map((percent) => percentiles[percent])).toEqual([1, 1.75, 2.5, 4]);
});

test('too few values give null', () => {
  expect(distributionOf([Number.NaN])).toMatchObject({ count: 0, nulls: 1, mean: null, percentiles: [] });
  expect(distributionOf([7])).toMatchObject({ mean: 7, std: null });
});
