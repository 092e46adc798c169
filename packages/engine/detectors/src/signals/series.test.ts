import fc from 'fast-check';
import { expect, test } from 'vitest';
import { median } from './series.ts';

function bySorting(values) {
  const sorted = Float64Array.from(values.filter((value) => !Number.isNaN(value))).sort();
  return sorted[sorted.length >> 1] ?? Number.NaN;
}

test('the median is that of a sort, and leaves the series as it was', () => {
  const series = fc.array(fc.oneof(fc.double(), fc.nat(3), fc.constant(Number.NaN)), { maxLength: 200, size: 'max' });
  const agrees = fc.property(series, (values) => {
    const typed = Float64Array.from(values);
    expect(median(typed) + 0).toBe(bySorting(values) + 0);
    expect([...typed]).toEqual(values);
  });
  fc.assert(agrees, { seed: 7, numRuns: 300 });
});

test('the median of a series that rises and then falls', () => {
  const values = Array.from({ length: 5001 }, (_, row) => Math.min(row, 5000 - row));
  expect(median(Float64Array.from(values))).toBe(bySorting(values));
});
