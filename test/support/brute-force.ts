// Windows computed the naive way, and random readings to compare the real code with them on.
import { parseProject } from '@portent/project';
import fc from 'fast-check';
import { expect } from 'vitest';

export const T0 = Date.parse('2024-03-01T00:00:00Z');
export const MINUTE = 60_000;
const STATISTICS = ['count', 'sum', 'mean', 'std', 'min', 'max', 'first', 'last', 'slope', 'fraction'];

export function projectWith(views) {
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
  const fields = { x: {}, mode: { type: 'string' }, serial: {} };
  const streams = { s: { entity: 'e', key: 'k', time: 't', grace: '20s', fields } };
  return parseProject(JSON.stringify({ version: 1, name: 'test', entities: { e: {} }, streams, features }));
}

export function bruteForce(view, readings) {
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

export function expectRows(rows, view, readings) {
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
export const readingLists = fc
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

export const VIEW_SETS = [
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
