import { FrameBuilder, layoutOf } from '@portent/frames';
import { parseProject } from '@portent/project';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MemoryWindowStore, WindowEngine } from './index.ts';

const T0 = Date.parse('2024-03-01T00:00:00Z');
const MINUTE = 60_000;
const STATISTICS = ['count', 'sum', 'mean', 'std', 'min', 'max', 'first', 'last', 'slope', 'fraction'];

function projectWith(views) {
  const aggregate = {
    ...Object.fromEntries(STATISTICS.map((name) => [name, `${name}(x)`])),
    p30: 'percentile(x, 30)',
    mode: 'last(mode)',
  };
  const features = Object.fromEntries(
    views.map(([window, step]) => [
      `v${window}_${step}`,
      { stream: 's', window: `${window}m`, step: `${step}m`, aggregate },
    ]),
  );
  const fields = { x: {}, mode: { type: 'string' } };
  const streams = { s: { entity: 'e', key: 'k', time: 't', grace: '20s', fields } };
  return parseProject(JSON.stringify({ version: 1, name: 'test', entities: { e: {} }, streams, features }));
}

/** Feeds readings one message each, as the service would: `crashAfter` restores the last save and replays the log. */
async function run(projects, readings, { flushAfter = () => true, crashAfter = () => false } = {}) {
  const rows = new Map();
  const store = new MemoryWindowStore((view, made) => {
    for (const row of made) rows.set(`${view.name} ${row.entityId} ${row.windowEndMs}`, row);
  });
  let restarts = 0;
  const open = (saved) => {
    const project = projects[restarts++ % projects.length];
    return new WindowEngine(project.streams.get('s'), [...project.views.values()], () => ({}), saved);
  };
  let clockMs = 0;
  const log = readings.map(({ entityId, timeMs, x, mode }) => {
    const builder = new FrameBuilder('s', layoutOf(projects[0].streams.get('s').fields));
    clockMs = Math.max(clockMs, timeMs);
    builder.add({ entityId, timeMs, sentMs: timeMs, clockMs, identity: 0, flags: 0 }, [
      x ?? Number.NaN,
      mode ?? Number.NaN,
    ]);
    return builder.finish()[0];
  });

  let engine = open();
  for (const [offset, frame] of log.entries()) {
    engine.add(frame, offset);
    if (flushAfter(offset) || crashAfter(offset)) await engine.flush(store);
    if (!crashAfter(offset)) continue;
    const { oldestOffset } = engine;
    engine = open(engine.save());
    for (let again = oldestOffset; again <= offset; again++) engine.reopen(log[again], again);
  }
  engine.advance(clockMs + 10_000 * MINUTE);
  await engine.flush(store);
  return rows;
}

function bruteForce(view, readings) {
  const windows = new Map();
  for (const reading of readings.toSorted((a, b) => a.timeMs - b.timeMs)) {
    const firstEnd = (Math.floor(reading.timeMs / view.stepMs) + 1) * view.stepMs;
    for (let end = firstEnd; end - view.windowMs <= reading.timeMs; end += view.stepMs) {
      const key = `${view.name} ${reading.entityId} ${end}`;
      windows.set(key, [...(windows.get(key) ?? []), reading]);
    }
  }
  const sum = (values) => values.reduce((a, b) => a + b, 0);
  const centred = (values) => {
    const shifted = values.map((value) => value - values[0]);
    return shifted.map((value) => value - sum(shifted) / values.length);
  };
  return [...windows].map(([key, all]) => {
    const present = all.filter(({ x }) => x !== null);
    const xs = present.map(({ x }) => x);
    const [dx, dt] = [centred(xs), centred(present.map(({ timeMs }) => timeMs))];
    const sorted = xs.toSorted((a, b) => a - b);
    const rank = (xs.length - 1) * 0.3;
    const numbers = [
      sum(xs),
      sum(xs) / xs.length,
      Math.sqrt(sum(dx.map((d) => d * d)) / (xs.length - 1)),
      sorted[0],
      sorted.at(-1),
      xs[0],
      xs.at(-1),
      (MINUTE * sum(dx.map((d, at) => d * dt[at]))) / sum(dt.map((d) => d * d)),
      xs.filter(Boolean).length / xs.length,
      sorted[Math.floor(rank)] + (sorted[Math.ceil(rank)] - sorted[Math.floor(rank)]) * (rank % 1),
    ].map((value) => (xs.length > 0 ? value : Number.NaN));
    const mode = all.findLast((reading) => reading.mode !== null)?.mode ?? Number.NaN;
    return [key, all.length, [xs.length, ...numbers, mode]];
  });
}

function expectRows(rows, view, readings) {
  const expected = bruteForce(view, readings);
  const keys = [...rows.keys()].filter((key) => key.startsWith(`${view.name} `));
  expect(keys.sort()).toEqual(expected.map(([key]) => key).sort());
  for (const [key, count, values] of expected) {
    const row = rows.get(key);
    const differs = (value, at) =>
      !Object.is(value, row.values[at]) && !(Math.abs(value - row.values[at]) <= 1e-9 * Math.abs(value) + 1e-12);
    if (row.readingCount !== count || values.some(differs))
      expect([row.readingCount, row.values]).toEqual([count, values]);
  }
}

/** Mostly in order, with some readings far late, and values that may be huge beside their spread. */
const readingLists = fc
  .tuple(
    fc.constantFrom(0, 1e9),
    fc.array(
      fc.record({
        entityId: fc.constantFrom('a', 'b', 'c'),
        stepSeconds: fc.oneof({ weight: 12, arbitrary: fc.nat(200) }, { weight: 1, arbitrary: fc.nat(20_000) }),
        lateSeconds: fc.oneof({ weight: 4, arbitrary: fc.constant(0) }, { weight: 1, arbitrary: fc.nat(9000) }),
        x: fc.option(fc.integer({ min: -50, max: 50 })),
        mode: fc.option(fc.constantFrom('on', 'off')),
      }),
      { maxLength: 80, size: 'max' },
    ),
  )
  .map(([level, items]) => {
    let nowMs = T0;
    return items.map(({ entityId, stepSeconds, lateSeconds, x, mode }) => {
      nowMs += stepSeconds * 1000;
      return { entityId, timeMs: nowMs - lateSeconds * 1000, x: x === null ? null : level + x / 100, mode };
    });
  });

const VIEW_SETS = [
  [[15, 15]],
  [
    [60, 15],
    [30, 30],
  ],
  [
    [5, 5],
    [240, 240],
    [120, 20],
  ],
  [
    [7, 3],
    [1, 1],
  ],
  [[1440, 1440]],
];

test('rows equal a brute-force version, whatever comes late and whenever it flushes or restarts', async () => {
  const every = fc.integer({ min: 1, max: 30 });
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...VIEW_SETS),
      readingLists,
      every,
      every,
      async (views, readings, flush, crash) => {
        const project = projectWith(views);
        const rows = await run([project], readings, {
          flushAfter: (offset) => offset % flush === 0,
          crashAfter: (offset) => offset % crash === crash - 1,
        });
        for (const view of project.views.values()) expectRows(rows, view, readings);
      },
    ),
    { seed: 31, numRuns: 150 },
  );
});

test('a view keeps its values when other views come and go, which changes the size of tiles', async () => {
  const projects = [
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
      const rows = await run(projects, readings, { crashAfter: (offset) => offset % crash === 0 });
      expectRows(rows, projects[0].views.get('v240_240'), readings);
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
