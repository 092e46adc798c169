import { keepWeeklyPartitions } from '@portent/database';
import { parseProject } from '@portent/project';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scratchDatabase } from '../../../../../test/support/database.ts';
import { RowWriter } from '../row-writer.ts';
import { FEATURE_STORE } from '../schema.ts';
import { lookUpInBulk } from './bulk-look-up.ts';
import { sourceOf } from './look-up.ts';
import { rowsInPage } from './row-pages.ts';

const TTL_MS = 3000;
const view = parseProject(`
version: 1
name: test
entities: { pump: {} }
streams: { flow: { entity: pump, key: id, time: at, fields: { litres: {}, mode: { type: string } } } }
features: { flow_1s: { stream: flow, window: 1s, ttl: 3s, aggregate: { total: sum(litres), mode: last(mode) } } }
`).views.get('flow_1s');
const database = await scratchDatabase(FEATURE_STORE);
await keepWeeklyPartitions(database, 'feature_store.rows', Date.now());
const withText = await sourceOf(database, view);
const ofNumbers = { ...withText, features: withText.features.map(({ name }) => ({ name, type: 'number' })) };
let lastViewId = 100;

/** Stores the rows as a view of their own, and returns its source. */
async function store(shape, rows) {
  const source = { ...shape, id: ++lastViewId };
  for (const generation of [1, 2])
    await database.transaction((transaction) =>
      new RowWriter({ transaction, generation, horizonsOf: () => ({ readingsMs: -1e9 }) }, view, source.id).insert(
        rows
          .filter((row) => row.generation === generation)
          .map((row) => ({ row: { ...row, readingCount: 1, completeness: 1 }, revision: row.revision, live: true })),
      ),
    );
  return source;
}

function byBruteForce(rows, [entityId, atMs]) {
  const [row] = rows
    .filter((one) => one.entityId === entityId && one.generation === 1 && one.availableMs <= atMs)
    .sort((a, b) => b.windowEndMs - a.windowEndMs || b.revision - a.revision);
  return !row ? 'missing' : atMs - row.windowEndMs > TTL_MS ? 'stale' : row.values;
}

async function expectAnswers(source, batches, answerOf) {
  const lookUps = batches.map((batch) => ({
    entityIds: batch.map(([id]) => id),
    timesMs: Float64Array.from(batch, ([, atMs]) => atMs),
  }));
  const { join, values } = await lookUpInBulk(database, source, lookUps, 1);
  for (const [at, batch] of batches.entries()) {
    const expected = batch.map(answerOf);
    const count = (status: string) => expected.filter((one) => one === status).length;
    const coverage = { present: 0, stale: 0, missing: 0 };
    const slots = join.slotsOf(at, coverage);
    expect(coverage).toMatchObject({ stale: count('stale'), missing: count('missing') });
    const rows = expected.map((one) => (Array.isArray(one) ? one : undefined));
    expect(Array.from(slots, (slot) => (slot < 0 ? undefined : values.valuesAt(slot)))).toEqual(rows);
    const orNull = (value) => (value === undefined || Number.isNaN(value) ? null : value);
    expect(values.columnsAt(slots).map((column) => Array.from(column, orNull))).toEqual(
      source.features.map((_, feature) => rows.map((row) => orNull(row?.[feature]))),
    );
  }
}

const IDS = ['a', 'b', 'ü "\\,{}\'', '😀'];
const revision = fc.record({ delay: fc.nat(12), generation: fc.constantFrom(1, 1, 1, 2) });
/** For each entity and second, the revisions of its window. */
const histories = fc.array(fc.array(fc.array(revision, { maxLength: 3 }), { maxLength: 20, size: 'max' }), {
  maxLength: IDS.length,
});
const lookUp = fc.tuple(
  fc.constantFrom(...IDS, 'unknown', null),
  fc.option(
    fc.nat(60).map((step) => 500 * step),
    { nil: Number.NaN },
  ),
);

// A few look-ups among many rows search the index, and many look-ups scan the rows.
test.each([
  ['few', 3],
  ['many', 60],
])('%s look-ups find what brute force finds', async (_, maxLength) => {
  const batches = fc.array(fc.array(lookUp, { maxLength, size: 'max' }), { minLength: 1, maxLength: 3 });
  const property = fc.asyncProperty(histories, batches, fc.boolean(), async (entities, asked, hasText) => {
    const rows = entities.flatMap((history, entity) =>
      history.flatMap((revisions, second) =>
        revisions.map(({ delay, generation }, at) => ({
          entityId: IDS[entity],
          windowEndMs: 1000 * second,
          availableMs: 1000 * second + 500 * delay,
          revision: at + 1,
          generation,
          values: [1000 * entity + 10 * second + at, delay % 3 === 0 ? Number.NaN : hasText ? `mode ${delay}` : delay],
        })),
      ),
    );
    await expectAnswers(await store(hasText ? withText : ofNumbers, rows), asked, (one) => byBruteForce(rows, one));
  });
  await fc.assert(property, { seed: 1, numRuns: 80 });
});

test.each([
  ['a scan', 3],
  ['a search', 11],
])('%s of several pages misses no row and no revision', async (_, revisions) => {
  const ids = Array.from({ length: rowsInPage(ofNumbers) + 1 }, (_, at) => `pump-${at}`);
  const rows = ids.flatMap((entityId, entity) =>
    Array.from({ length: revisions }, (_, at) => ({
      entityId,
      windowEndMs: 1000,
      availableMs: 1000,
      revision: at + 1,
      generation: 1,
      values: [entity, at + 1],
    })),
  );
  await expectAnswers(await store(ofNumbers, rows), [ids.map((id) => [id, 2000])], (_, entity) => [entity, revisions]);
});
