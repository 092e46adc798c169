import fc from 'fast-check';
import { expect, test } from 'vitest';
import { nextSlice } from './slice.ts';

test('steps take every tile once, and always move on', () => {
  const tile = fc.record({ startMs: fc.nat(30), bytes: fc.constantFrom(100, 900_000, 3_000_000) });
  const entity = fc.array(tile).map((tiles) => tiles.sort((a, b) => a.startMs - b.startMs));
  fc.assert(
    fc.property(fc.array(entity, { minLength: 1 }), fc.constantFrom(0, 7), (entities, longestMs) => {
      const all = entities.flatMap((tiles, index) => tiles.map((one) => ({ ...one, entityId: `e${index}` })));
      const waiting = entities.map((_, index) => `e${index}`);
      const taken = [];
      for (let fromMs: number | undefined, steps = 0; waiting.length > 0; steps++) {
        expect(steps).toBeLessThanOrEqual(all.length + 2 * entities.length);
        const ids = fromMs === undefined ? waiting : [waiting[0]];
        const left = all.filter(({ entityId, startMs }) => ids.includes(entityId) && startMs >= (fromMs ?? 0));
        const { entityIds, toMs } = nextSlice(ids, left, { fromMs, rowBytes: 0, longestMs });
        taken.push(...left.filter(({ entityId, startMs }) => entityIds.includes(entityId) && startMs < toMs));
        fromMs = toMs === Number.MAX_SAFE_INTEGER ? undefined : toMs;
        if (fromMs === undefined) waiting.splice(0, entityIds.length);
      }
      expect(taken).toEqual(all);
    }),
    { seed: 53 },
  );
});
