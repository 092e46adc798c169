import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ExternalSort } from './external-sort.ts';

test('sorts as a stable sort in memory does, however many runs spill to disk', () => {
  // Bytes of 255 spell a NaN, which a copy through a float would change.
  const payload = fc.uint8Array({ min: 240, maxLength: 100 });
  const records = fc.array(fc.tuple(fc.nat(3), fc.nat(20), payload), { maxLength: 300, size: 'max' });
  const property = fc.property(records, fc.integer({ min: 1, max: 10_000 }), (all, memoryBytes) => {
    const sort = new ExternalSort(memoryBytes);
    for (const record of all) sort.add(...record);
    const sorted = Array.from(sort.sorted(), ({ key, tieKey, payload }) => [key, tieKey, Uint8Array.from(payload)]);
    sort.close();
    expect(sorted).toEqual(all.toSorted((a, b) => a[0] - b[0] || a[1] - b[1]));
  });
  fc.assert(property, { seed: 1 });
});
