import { expect, test } from 'vitest';
import { breaksOf, usualBand, usualGapMs } from './model.ts';

test('a gap is three and a half usual steps, and needs three steps to tell', () => {
  expect(usualGapMs([0, 10, 10, 20, 30, 500])).toBe(35);
  expect(usualGapMs([0, 10, 20])).toBeUndefined();
});

test('a line breaks at gaps in time but not at a short run of nulls, and a value between gaps is a dot', () => {
  expect(breaksOf([0, 1, 2, 10, 20, 21], [5, null, 5, 5, 5, 5], 3)).toEqual({
    gaps: [
      [2, 3],
      [3, 4],
    ],
    lone: [3],
  });
});

test('the usual band leaves out the extremes, and needs ten values', () => {
  const values = Array.from({ length: 201 }, (_, at) => 200 - at);
  expect(usualBand([null, ...values])).toMatchObject({ low: 5, high: 195 });
  expect(usualBand(values.slice(0, 9))).toBeUndefined();
});
