import { isInRange } from '@portent/collections';
import { expect, test } from 'vitest';
import { shardsOfFleet } from './shards.ts';

test.each([0, 1, 2999, 3000, 20_000, 20_001, 40_999])(
  'the shards of %i ids hold each once, and their ranges leave no gap',
  async (count) => {
    const ids = Array.from({ length: count }, (_, at) => String(100_000 + at));
    const shards = [];
    for await (const shard of shardsOfFleet(async (afterId, limit) => ids.filter((id) => id > afterId).slice(0, limit)))
      shards.push(shard);
    expect(shards.flatMap(({ entityIds }) => entityIds)).toEqual(ids);
    expect([...shards.map(({ range }) => range.from), undefined]).toEqual(['', ...shards.map(({ range }) => range.to)]);
    for (const { entityIds, range } of shards) {
      expect(entityIds.filter((id) => !isInRange(id, range))).toEqual([]);
      expect(entityIds.length).toBeGreaterThanOrEqual(Math.min(count, 1000));
      expect(entityIds.length).toBeLessThan(3000);
    }
  },
);
