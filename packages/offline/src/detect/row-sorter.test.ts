import fc from 'fast-check';
import { expect, it } from 'vitest';
import { RowSorter } from './row-sorter.ts';

it('sorts as a stable sort in memory does, however many runs spill to disk', () => {
  const keys = fc.array(fc.tuple(fc.nat(3), fc.nat(20)), { maxLength: 300, size: 'max' });
  const property = fc.property(keys, fc.integer({ min: 1, max: 200 }), (pairs, runRows) => {
    const rows = pairs.map((pair, index) => [...pair, index]);
    const sorter = new RowSorter(3, runRows * 24);
    const sorted: number[][] = [];
    for (const row of rows) sorter.add(Float64Array.from(row));
    sorter.drain((cells, at) => sorted.push([...cells.subarray(at, at + 3)]));
    sorter.close();
    expect(sorted).toEqual(rows.toSorted((a, b) => a[0] - b[0] || a[1] - b[1]));
  });
  fc.assert(property, { seed: 1 });
});
