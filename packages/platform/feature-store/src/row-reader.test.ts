import { keepWeeklyPartitions } from '@portent/database';
import { parseProject } from '@portent/project';
import { newestRowsIn } from '@portent/windows';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scratchDatabase } from '../../../../test/support/database.ts';
import { RowReader } from './row-reader.ts';
import { RowWriter } from './row-writer.ts';
import { FEATURE_STORE } from './schema.ts';

const view = parseProject(`
version: 1
name: test
entities: { pump: {} }
streams: { flow: { entity: pump, key: id, time: at, fields: { litres: {}, mode: { type: string } } } }
features: { flow_1s: { stream: flow, window: 1s, aggregate: { total: sum(litres), mode: last(mode) } } }
`).views.get('flow_1s');
const database = await scratchDatabase(FEATURE_STORE);
await keepWeeklyPartitions(database, 'feature_store.rows', Date.now());
const reader = await RowReader.open(database, view);

/** For each entity and second, the delays after which the revisions of its window become available. */
const fleet = fc
  .sample(fc.array(fc.array(fc.nat(6), { maxLength: 2 }), { maxLength: 24, size: 'max' }), { seed: 1, numRuns: 80 })
  .map((history, entity) =>
    history.flatMap((delays, second) =>
      delays.toSorted().map((delay, at) => ({
        entityId: `pump-${100 + entity}`,
        windowEndMs: 1000 * (second + 1),
        availableMs: 1000 * (second + 1) + 500 * delay,
        revision: at + 1,
        readingCount: 1,
        completeness: 1,
        isHistory: false,
        values: [delay === 0 ? Number.NaN : 10 * second + at, delay % 2 ? 'ünö' : Number.NaN],
      })),
    ),
  );
await database.transaction((transaction) => {
  const writing = { transaction, generation: 1, horizonsOf: () => ({ readingsMs: -1e9 }) };
  const rows = fleet.flat().map((row) => ({ row, revision: row.revision, live: true }));
  return new RowWriter(writing, view, reader.viewId).insert(rows);
});

const ranges = fc
  .tuple(fc.nat(50), fc.nat(50), fc.nat(60), fc.constantFrom(1, 2, 600))
  .map(([after, length, asOf, count]) => ({
    afterMs: 500 * after - 1,
    throughMs: 500 * (after + length),
    asOfMs: 500 * asOf,
    count,
  }));

test('columns hold the rows that the join in memory finds, whether they are scanned or searched for', async () => {
  const entities = fc.subarray([...fleet.keys()], { minLength: 30 });
  await fc.assert(
    fc.asyncProperty(entities, ranges, fc.boolean(), async (some, range, areNeighbours) => {
      const ids = some.map((entity) => `pump-${100 + entity}`);
      const columns = await reader.columns(ids, range, areNeighbours);
      expect(columns.entityIds.map((_, at) => columns.row(at))).toEqual(
        some.flatMap((entity) => newestRowsIn(fleet[entity], range).reverse()),
      );
    }),
    { seed: 1, numRuns: 120 },
  );
});

test('a page holds the next entities that have a row in the range', async () => {
  await fc.assert(
    fc.asyncProperty(ranges, fc.nat(80), fc.nat(30), async (range, after, limit) => {
      const found = fleet.slice(after + 1).flatMap((rows) => newestRowsIn(rows, { ...range, count: 1 }));
      expect(await reader.entityPage(range, `pump-${100 + after}`, limit)).toEqual(
        found.slice(0, limit).map(({ entityId }) => entityId),
      );
    }),
    { seed: 1 },
  );
});
