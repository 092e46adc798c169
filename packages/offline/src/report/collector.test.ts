import fc from 'fast-check';
import { expect, it } from 'vitest';
import { SeriesCollector } from './collector.ts';

it('gives each point the true minimum and maximum of its rows, and leaves no row out', () => {
  const property = fc.property(fc.integer({ min: 1, max: 20_000 }), (rows) => {
    const values = Array.from({ length: rows }, (_, row) => (row * 7919) % 1009);
    const collector = new SeriesCollector([{ name: 'x' }]);
    for (const [row, value] of values.entries()) collector.add('a', row, [value]);
    const [{ points }] = collector.series('a');
    expect(points.length).toBeLessThanOrEqual(1024);
    expect(points).toEqual(
      points.map((_, index) => {
        const [startMs, nextMs] = [index === 0 ? 0 : points[index].startMs, points[index + 1]?.startMs ?? rows];
        const covered = values.slice(startMs, nextMs);
        return { startMs, endMs: nextMs - 1, min: Math.min(...covered), max: Math.max(...covered) };
      }),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 25 });
});

it('keeps entities apart and skips missing values', () => {
  const collector = new SeriesCollector([{ name: 'x', unit: 'A' }, { name: 'y' }]);
  collector.add('a', 1, [5, Number.NaN]);
  collector.add('b', 2, [6, 7]);
  expect(collector.entityIds()).toEqual(['a', 'b']);
  expect(collector.series('a')).toEqual([
    { name: 'x', unit: 'A', points: [{ startMs: 1, endMs: 1, min: 5, max: 5 }] },
    { name: 'y', points: [] },
  ]);
});

it('gives each of many entities fewer points, and still keeps a spike', () => {
  const collector = new SeriesCollector(Array.from({ length: 49 }, (_, column) => ({ name: `c${column}` })));
  const values = new Float64Array(49);
  for (let row = 0; row < 300; row++) {
    for (let entity = 0; entity < 300; entity++) collector.add(`e${entity}`, row, values.fill(row === 77 ? 9 : 0));
  }
  const [{ points }] = collector.series('e5');
  expect(points.length).toBeLessThanOrEqual(128);
  expect(points.filter(({ max }) => max === 9)).toHaveLength(1);
});
