import { planWindows, recomputeWindows } from '@portent/windows';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bruteForce, expectRows, MINUTE, projectWith, readingLists, T0, VIEW_SETS } from '../support/brute-force.ts';
import { rhythm, run } from '../support/window-runs.ts';

const projects = fc.constantFrom(...VIEW_SETS.map(projectWith));

async function expectBruteForce(project, sent, steps) {
  const rows = await run([project], sent, steps);
  const distinct = [...new Map(sent.map((reading, at) => [reading.serial ?? at, reading])).values()];
  for (const view of project.views.values()) expectRows(rows, view, distinct);
}

/** Of readings of equal time, `first` and `last` take the one that was stored first, which history and live ones cannot agree on. */
const apart = (readings) => readings.map((reading, at) => ({ ...reading, timeMs: reading.timeMs + at }));

test('rows equal a brute-force version, whatever comes late and whenever it flushes or restarts', async () => {
  await fc.assert(fc.asyncProperty(projects, readingLists, rhythm, expectBruteForce), { seed: 31, numRuns: 120 });
});

test('and when the readings are shuffled and repeated', async () => {
  const shuffled = readingLists.chain((readings) => {
    const numbered = readings.map((reading, serial) => ({ ...reading, serial }));
    const twice = [...numbered, ...numbered.filter(({ serial }) => serial % 3 === 0)];
    return fc.shuffledSubarray(twice, { minLength: twice.length });
  });
  await fc.assert(fc.asyncProperty(projects, shuffled, rhythm, expectBruteForce), { seed: 33, numRuns: 80 });
});

test('and when any of them are history, which ends at any point', async () => {
  const mixed = fc
    .tuple(
      readingLists,
      fc.infiniteStream(fc.record({ history: fc.boolean(), end: fc.nat(12), daysBack: fc.constantFrom(0, 0, -1, 1) })),
    )
    .map(([readings, marks]) =>
      apart(readings).map((reading) => {
        const { history, end, daysBack } = marks.next().value;
        return {
          ...reading,
          history,
          ends: end === 0,
          timeMs: reading.timeMs - (history ? daysBack * 1440 * MINUTE : 0),
        };
      }),
    );
  await fc.assert(fc.asyncProperty(projects, mixed, rhythm, expectBruteForce), { seed: 34, numRuns: 150 });
});

test('a backfill from stored readings gives every revision that the live view had, from the same moment', async () => {
  await fc.assert(
    fc.asyncProperty(projects, readingLists, async (project, readings) => {
      const { written, store } = await run([project], readings);
      const views = [...project.views.values()];
      const plan = planWindows(project.streams.get('s'), views, () => ({}));
      const keyOf = (view, row) => `${view.name} ${row.entityId} ${row.windowEndMs} ${row.availableMs}`;
      const backfilled = new Map();
      for (const entityId of ['a', 'b', 'c']) {
        const tiles = await store.readTiles([{ entityId, startMs: 0, endMs: 2 * T0 }]);
        for (const [view, windows] of recomputeWindows(plan, views, tiles, { afterMs: 0, throughMs: 2 * T0 }))
          for (const row of windows.flat())
            backfilled.set(keyOf(view, row), [row.readingCount, row.values.slice(3, 8)]);
      }
      const rounded = (entries) =>
        [...entries]
          .map(([key, [count, values]]) => `${key} ${count} ${values.map((value) => value.toPrecision(7))}`)
          .sort();
      expect(rounded(backfilled)).toEqual(
        rounded(
          new Map(written.map(({ view, row }) => [keyOf(view, row), [row.readingCount, row.values.slice(3, 8)]])),
        ),
      );
    }),
    { seed: 35, numRuns: 80 },
  );
});

test('a view keeps its values when other views come and go, which changes the size of tiles', async () => {
  const changing = [
    [[240, 240]],
    [
      [240, 240],
      [4, 4],
    ],
    [
      [240, 240],
      [10, 10],
    ],
  ].map(projectWith);
  await fc.assert(
    fc.asyncProperty(readingLists, fc.integer({ min: 2, max: 20 }), async (readings, crash) => {
      const rows = await run(changing, readings, { crashAfter: (offset) => offset % crash === 0 });
      expectRows(rows, changing[0].views.get('v240_240'), readings);
    }),
    { seed: 32, numRuns: 150 },
  );
});

test('a window is available at its end plus grace, and a revision just after the clock that brought it', async () => {
  const at = (seconds, entityId) => ({ entityId, timeMs: T0 + seconds * 1000, x: 1, mode: null });
  const rows = await run(
    [projectWith([[1, 1]])],
    [at(10, 'a'), at(10, 'b'), at(79, 'a'), at(59, 'a'), at(80, 'a'), at(59, 'b')],
  );
  expect(rows.get(`v1_1 a ${T0 + MINUTE}`)).toMatchObject({ readingCount: 2, availableMs: T0 + 80_000 });
  expect(rows.get(`v1_1 b ${T0 + MINUTE}`)).toMatchObject({ readingCount: 2, availableMs: T0 + 80_001 });
});

test('a percentile merged from panes of many values is within 1%', async () => {
  const readings = Array.from({ length: 6000 }, (_, index) => {
    return { entityId: 'a', timeMs: T0 + index * 2000, x: 5 + ((index * 7919) % 1000) ** 1.5, mode: null };
  });
  const project = projectWith([[240, 240]]);
  const [row] = (await run([project], readings, { flushAfter: (offset) => offset % 500 === 0 })).values();
  const [[, , values]] = bruteForce(project.views.get('v240_240'), readings);
  expect(row.values[10]).not.toBe(values[10]);
  expect(Math.abs(row.values[10] / values[10] - 1)).toBeLessThan(0.01);
});
