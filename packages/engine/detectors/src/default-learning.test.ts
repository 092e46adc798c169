import { DAY_MS, MINUTE_MS, SECOND_MS } from '@portent/time';
import { expect, test } from 'vitest';
import { defaultLearning } from './default-learning.ts';

test.each([
  ['weeks of minutes', 20_000, MINUTE_MS, undefined],
  ['years of days', 1000, DAY_MS, undefined],
  ['twenty minutes of seconds', 1200, SECOND_MS, undefined],
  ['hours of seconds', 10_000, SECOND_MS, { rows: 2000 }],
  ['weeks of seconds', 1_000_000, SECOND_MS, { rows: 86_400 }],
  ['hours of minutes', 360, MINUTE_MS, { rows: 120 }],
  ['readings of one instant', 90, 0, { rows: 30 }],
  ['many readings of one instant', 9000, 0, undefined],
  ['a handful', 29, MINUTE_MS, undefined],
])('chooses how much to learn of %s', (_, rows, stepMs, expected) => {
  expect(defaultLearning({ rows, spanMs: rows * stepMs })).toEqual(expected);
});
