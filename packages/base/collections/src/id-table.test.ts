import fc from 'fast-check';
import { expect, test } from 'vitest';
import { IdTable } from './id-table.ts';

function expectLikeMap(ids: string[]) {
  const [table, slots] = [new IdTable(), new Map<string, number>()];
  const wrong = ids.filter((id) => {
    const wasFound = table.find(id) === (slots.get(id) ?? -1);
    if (!slots.has(id)) slots.set(id, slots.size);
    return !wasFound || table.slotOf(id) !== slots.get(id);
  });
  expect(wrong).toEqual([]);
  expect(Array.from({ length: table.size }, (_, slot) => table.idAt(slot))).toEqual([...slots.keys()]);
}

test('numbers any ids as a Map would, and gives them back', () => {
  const id = fc.string({ unit: fc.constantFrom('a', 'b', '\0', 'é', '\ud83d', '😀'), maxLength: 5 });
  const ids = fc.array(fc.oneof(id, fc.string({ minLength: 200, maxLength: 300 })), { maxLength: 400, size: 'max' });
  fc.assert(fc.property(ids, expectLikeMap), { seed: 1, numRuns: 50 });
});

test('tells apart ids whose hashes are equal, as some of 300,000 are', () => {
  expectLikeMap(Array.from({ length: 300_000 }, (_, at) => Math.imul(at, 0x9e3779b1).toString(36).padStart(8)));
});
