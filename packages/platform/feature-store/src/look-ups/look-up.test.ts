import { keepWeeklyPartitions } from '@portent/database';
import { parseProject } from '@portent/project';
import { isStale, newestRowsIn, rangeAt } from '@portent/windows';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scratchDatabase } from '../../../../../test/support/database.ts';
import { RowReader } from '../row-reader.ts';
import { RowWriter } from '../row-writer.ts';
import { FEATURE_STORE } from '../schema.ts';
import { lookUp, sourceOf } from './look-up.ts';
import { meansAt } from './means.ts';

const view = parseProject(`
version: 1
name: test
entities: { pump: {} }
streams: { flow: { entity: pump, key: id, time: at, fields: { litres: {} } } }
features: { flow_1s: { stream: flow, window: 1s, ttl: 3s, aggregate: { total: sum(litres) } } }
`).views.get('flow_1s');
const database = await scratchDatabase(FEATURE_STORE);
await keepWeeklyPartitions(database, 'feature_store.rows', Date.now());
const source = await sourceOf(database, view);
const reader = await RowReader.open(database, view);
const TIMES_MS = Array.from({ length: 40 }, (_, at) => at * 500);

/** For each second, the delays after which the revisions of its window become available. */
const histories = fc.array(fc.array(fc.nat(6), { maxLength: 3 }), { maxLength: 10 });
let entities = 0;

async function store(history: number[][]) {
  const entityId = `pump-${entities++}`;
  const rows = history.flatMap((delays, second) =>
    delays.toSorted().map((delay, at) => ({
      entityId,
      windowEndMs: 1000 * (second + 1),
      availableMs: 1000 * (second + 1) + 500 * delay,
      revision: at + 1,
      readingCount: 1,
      completeness: 1,
      isHistory: false,
      values: [10 * second + at],
    })),
  );
  await database.transaction((transaction) => {
    const writing = { transaction, generation: 1, horizonsOf: () => ({ readingsMs: -1e9 }) };
    return new RowWriter(writing, view, source.id).insert(
      rows.map((row) => ({ row, revision: row.revision, live: true })),
    );
  });
  return { entityId, rows };
}

/** By brute force: the newest revision of each window that is available at the time, newest window first. */
function availableAt(rows, atMs: number) {
  const available = rows.filter((row) => row.availableMs <= atMs);
  return [...new Map(available.map((row) => [row.windowEndMs, row])).values()].reverse();
}

test('the point-in-time join gives the same in SQL, in memory and by brute force', async () => {
  const property = fc.asyncProperty(histories, async (history) => {
    const { entityId, rows } = await store(history);
    const expected = TIMES_MS.map((atMs) => {
      const [row] = availableAt(rows, atMs);
      expect(newestRowsIn(rows, rangeAt(atMs, 3))).toEqual(availableAt(rows, atMs).slice(0, 3));
      if (!row) return { status: 'missing' };
      const { windowEndMs, values } = row;
      expect(isStale(row, atMs, view.ttlMs)).toBe(atMs > windowEndMs + 3000);
      return atMs > windowEndMs + 3000 ? { status: 'stale', windowEndMs } : { status: 'present', windowEndMs, values };
    });
    const question = { entityIds: TIMES_MS.map(() => entityId), timesMs: TIMES_MS };
    expect(await lookUp(database, source, question)).toEqual(expected);

    const range = { afterMs: 2000, throughMs: 7000, asOfMs: 8000, count: 3 };
    expect(await reader.history([entityId], range)).toEqual(newestRowsIn(rows, range));
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

test('a historical mean takes each available window once, however old', async () => {
  const { entityId } = await store([[0, 6], [], [0]]);
  const means = await meansAt(database, source, Array(4).fill(entityId), [0, 1000, 3000, 60_000]);
  expect(means).toEqual([[Number.NaN], [0], [10], [10.5]]);
});
