// Values that stand between readings, and windows on local time, against versions that go minute by minute.
import { Cleaner } from '@portent/ingestion';
import { endAfter, parseProject, startOf } from '@portent/project';
import { RuleEvaluator } from '@portent/rules';
import { planWindows, recomputeWindows } from '@portent/windows';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MINUTE } from '../support/brute-force.ts';
import { rhythm, run } from '../support/window-runs.ts';

/** Berlin's clocks go forward, and back, at 01:00 UTC on the next day. */
const STARTS = ['2024-03-30T20:00:00Z', '2024-10-26T20:00:00Z'].map(Date.parse);
const AGGREGATES = ['time_mean(x)', 'time_in(high)', 'increase(x)', 'min(x)', 'max(x)', 'first(x)', 'last(x)'];
const VIEWS = [
  { window: '15m' },
  { window: '1h', step: '20m' },
  { window: '4h' },
  { window: '1d', timezone: 'Europe/Berlin' },
  { window: '8h', timezone: 'Europe/Berlin', offset: '6h' },
  { window: '2h', timezone: 'Europe/Berlin' },
  { window: '1h', timezone: 'Asia/Kolkata' },
];

function projectOf(views, holdMinutes, rules = {}) {
  const aggregate = Object.fromEntries(AGGREGATES.map((text, at) => [`a${at}`, text]));
  const features = Object.fromEntries(views.map((view, at) => [`v${at}`, { stream: 's', aggregate, ...view }]));
  const fields = { x: { range: [0, 50] }, serial: {} };
  const s = {
    entity: 'e',
    key: 'k',
    time: 't',
    reporting: 'on_change',
    hold: `${holdMinutes}m`,
    fields,
    calculated: { high: 'x > 25' },
  };
  return parseProject(
    JSON.stringify({ version: 1, name: 'test', entities: { e: {} }, streams: { s }, features, rules }),
  );
}

/** No two readings share a minute. A null `x` keeps the previous value; "unavailable" and the out-of-range 99 end it. */
const readingLists = fc
  .tuple(
    fc.constantFrom(...STARTS),
    fc.array(
      fc.record({
        entityId: fc.constantFrom('a', 'b'),
        step: fc.oneof({ weight: 6, arbitrary: fc.nat(40) }, { weight: 1, arbitrary: fc.nat(600) }),
        late: fc.oneof({ weight: 4, arbitrary: fc.constant(0) }, { weight: 1, arbitrary: fc.nat(300) }),
        x: fc.oneof(
          { weight: 5, arbitrary: fc.nat(50) },
          { weight: 1, arbitrary: fc.constantFrom(null, 'unavailable', 99) },
        ),
      }),
      { maxLength: 30, size: 'max' },
    ),
  )
  .map(([startMs, items]) => {
    let minute = 0;
    const readings = items.map(({ entityId, step, late, x }) => {
      minute += step;
      return { entityId, timeMs: startMs + (minute - late) * MINUTE, x };
    });
    return readings.filter(({ timeMs }, at) => readings.findIndex((other) => other.timeMs === timeMs) === at);
  });
const holds = fc.constantFrom(10, 90, 400);

const isValue = (x) => typeof x === 'number' && x <= 50;

function standingAt(changes, timeMs, holdMs) {
  const last = changes.findLast((reading) => reading.timeMs <= timeMs);
  return last && isValue(last.x) && timeMs < last.timeMs + holdMs ? last.x : undefined;
}

function bruteForce(view, readings) {
  const { holdMs } = view.stream;
  const rows = new Map();
  for (const entityId of ['a', 'b']) {
    const own = readings.filter((reading) => reading.entityId === entityId).sort((a, b) => a.timeMs - b.timeMs);
    const changes = own.filter(({ x }) => x !== null);
    if (own.length === 0) continue;
    for (
      let end = endAfter(view, own[0].timeMs);
      startOf(view, end) < own.at(-1).timeMs + holdMs;
      end = endAfter(view, end)
    ) {
      const start = startOf(view, end);
      if (!own.some(({ timeMs }) => timeMs < end && timeMs + holdMs > start)) continue;
      const minutes = Array.from({ length: (end - start) / MINUTE }, (_, at) =>
        standingAt(changes, start + at * MINUTE, holdMs),
      );
      const stood = minutes.filter((x) => x !== undefined);
      const counted = changes.filter(({ x, timeMs }) => isValue(x) && timeMs < end);
      const before = counted.findLast(
        ({ timeMs }) => timeMs < start && timeMs + Math.max(holdMs, view.windowMs) > start,
      );
      const totals = [...(before ? [before] : []), ...counted.filter(({ timeMs }) => timeMs >= start)].map(
        ({ x }) => x,
      );
      const rises = totals.slice(1).map((total, at) => (total >= totals[at] ? total - totals[at] : total));
      const sum = (values) => values.reduce((a, b) => a + b, 0);
      const increase = rises.length > 0 || (before && stood.length > 0) ? sum(rises) : Number.NaN;
      const values = [
        sum(stood) / stood.length,
        60 * stood.filter((x) => x > 25).length,
        increase,
        Math.min(...stood),
        Math.max(...stood),
        stood[0],
        stood.at(-1),
      ];
      const count = own.filter(({ timeMs }) => timeMs >= start && timeMs < end).length;
      rows.set(`${view.name} ${entityId} ${end}`, [
        count,
        ...values.map((value, at) => (stood.length > 0 || at === 2 ? value : Number.NaN)),
      ]);
    }
  }
  return rows;
}

const rounded = (entries) =>
  [...entries].map(([key, values]) => `${key} ${values.map((value) => value.toFixed(7))}`).sort();
const numbersOf = (row) => [row.readingCount, ...row.values];

test('rows equal a brute-force version, live and backfilled, whatever comes late, is history or restarts', async () => {
  const views = fc.subarray(VIEWS, { minLength: 1, maxLength: 3 });
  await fc.assert(
    fc.asyncProperty(views, holds, readingLists, rhythm, fc.nat(30), async (chosen, hold, readings, steps, past) => {
      const project = projectOf(chosen, hold);
      const sent = readings.map((reading, at) =>
        past % 3 === 0 && at <= past ? { ...reading, history: true, ends: at === past } : reading,
      );
      const rows = await run([project], sent, steps);
      const all = [...project.views.values()];
      const expected = rounded(all.flatMap((view) => [...bruteForce(view, readings)]));
      expect(rounded([...rows].map(([key, row]) => [key, numbersOf(row)]))).toEqual(expected);

      const plan = planWindows(project.streams.get('s'), all, () => ({}));
      const backfilled = [];
      for (const entityId of ['a', 'b']) {
        const tiles = await rows.store.readTiles([{ entityId, startMs: 0, endMs: 2 * STARTS[0] }]);
        for (const [view, windows] of recomputeWindows(plan, all, tiles, { afterMs: 0, throughMs: 2 * STARTS[0] }))
          for (const row of windows.map((revisions) => revisions.at(-1)))
            backfilled.push([`${view.name} ${entityId} ${row.windowEndMs}`, numbersOf(row)]);
      }
      expect(rounded(backfilled)).toEqual(expected);
    }),
    { seed: 41, numRuns: 150 },
  );
});

test.each([
  [{ window: '1d', timezone: 'Europe/Berlin' }, '2024-03-31T12:00Z', '2024-03-30T23:00', '2024-03-31T22:00'],
  [{ window: '1d', timezone: 'Europe/Berlin' }, '2024-10-27T12:00Z', '2024-10-26T22:00', '2024-10-27T23:00'],
  [
    { window: '8h', timezone: 'Europe/Berlin', offset: '6h' },
    '2024-10-27T01:30Z',
    '2024-10-26T20:00',
    '2024-10-27T05:00',
  ],
  [{ window: '1d', timezone: 'America/Santiago' }, '2024-09-08T12:00Z', '2024-09-08T04:00', '2024-09-09T03:00'],
  [{ window: '1h', timezone: 'Asia/Kolkata' }, '2024-03-31T12:00Z', '2024-03-31T11:30', '2024-03-31T12:30'],
])('the window of %j at %s runs from %s to %s', (settings, time, start, end) => {
  const view = projectOf([settings], 10).views.get('v0');
  const endMs = endAfter(view, Date.parse(time));
  expect([startOf(view, endMs), endMs]).toEqual([Date.parse(`${start}Z`), Date.parse(`${end}Z`)]);
});

test('a rule fires when its values have stood for long enough, however often the watermark ticks', () => {
  fc.assert(
    fc.property(holds, readingLists, fc.integer({ min: 1, max: 5 }), (hold, sent, tickEvery) => {
      const project = projectOf([], hold, { high: { stream: 's', when: 'x > 25', for: '7m30s', resolve_after: '0s' } });
      const stream = project.streams.get('s');
      const readings = sent
        .filter(({ entityId, x }) => entityId === 'a' && isValue(x))
        .sort((a, b) => a.timeMs - b.timeMs);
      const evaluator = new RuleEvaluator(project, stream, () => ({}));
      const cleaner = new Cleaner(stream, 1);
      const found = readings.flatMap(({ timeMs, x }, at) => {
        cleaner.add({ k: 'a', t: timeMs, x }, timeMs);
        const ticked = at % tickEvery === 0 ? evaluator.advance(timeMs) : [];
        return [...ticked, ...evaluator.evaluate(cleaner.finish()[0].frame).detections];
      });
      found.push(...evaluator.advance(2 * STARTS[0]));

      const expected = [];
      let [sinceMs, isFiring] = [undefined, false];
      for (const [at, { timeMs, x }] of readings.entries()) {
        if (x <= 25) [sinceMs, isFiring] = [undefined, false];
        else if (sinceMs === undefined || timeMs - readings[at - 1].timeMs > stream.holdMs) sinceMs = timeMs;
        const untilMs = Math.min(timeMs + stream.holdMs, readings[at + 1]?.timeMs ?? Number.POSITIVE_INFINITY);
        if (isFiring || !(sinceMs + 450_000 <= untilMs)) continue;
        expected.push(sinceMs + 450_000);
        isFiring = true;
      }
      expect(found.filter(({ event }) => event === 'fired').map(({ time_ms }) => time_ms)).toEqual(expected);
    }),
    { seed: 42, numRuns: 300 },
  );
});
