import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Baseline } from './baseline.ts';
import type { Episode } from './episodes.ts';
import type { LearningPeriod } from './learning-period.ts';
import { BASELINE_THRESHOLD } from './score.ts';
import { type Machine, run, seeded, wander } from './test-support.ts';
import type { Verdict } from './verdict.ts';

const MINUTE_MS = 60_000;
const DAY_ROWS = 1440;
const SEEDS = [1, 2, 3, 4, 5, 6, 7, 8];

/** Three noisy sensors, with `fault(row, healthy)` in place of the second. */
const withFault =
  (fault: (row: number, healthy: number) => number): Machine =>
  (random) =>
  (row) => [50 + 2 * random.normal(), fault(row, 10 + random.normal()), 0.001 * random.normal()];
const daily = (row: number) => Math.sin((2 * Math.PI * row) / DAY_ROWS);

describe.each(SEEDS)('faults, seed %i', (seed) => {
  it('finds a level shift of two deviations, and sees it end', () => {
    const { flagged, at } = run(
      withFault((row, x) => (row >= 1000 && row < 1300 ? x + 2 : x)),
      1600,
      seed,
    );
    expect(flagged(1040, 1300)).toBeGreaterThan(0.9);
    expect(flagged(1320)).toBeLessThan(0.02);
    expect(at(1100)?.causes[0]).toMatchObject({ channel: 1, kind: 'level shift' });
  });

  it('flags a spike on its row and not after', () => {
    const { verdicts, flagged, at } = run(
      withFault((row, x) => (row === 1000 ? 40 : x)),
      1100,
      seed,
    );
    expect(verdicts[1000]?.contributors[0]).toMatchObject({ channel: 1 });
    expect(flagged(1001, 1030)).toBe(0);
    expect(at(1000)?.causes[0]).toMatchObject({ kind: 'spike', value: 40 });
    expect(at(1000)?.resolvedMs).toBe(1001 * MINUTE_MS);
  });

  it.each([100, 1000])('finds a drift of one deviation in %i rows', (rowsPerDeviation) => {
    const rows = 1000 + 8 * rowsPerDeviation;
    const { flagged, at } = run(
      withFault((row, x) => x + Math.max(0, row - 1000) / rowsPerDeviation),
      rows,
      seed,
    );
    expect(flagged(1000 + 5 * rowsPerDeviation)).toBeGreaterThan(0.99);
    expect(at(rows - 1)?.causes[0]).toMatchObject({ channel: 1, kind: 'drift' });
  });

  it.each([10.25, 0])('finds a sensor stuck at %d', (value) => {
    const { flagged, at } = run(
      withFault((row, x) => (row >= 1000 ? value : x)),
      1200,
      seed,
    );
    expect(flagged(1015)).toBe(1);
    expect(at(1100)?.causes[0]).toMatchObject({ channel: 1, kind: 'stuck', value });
  });

  it('finds a broken relation while both sensors stay in range', () => {
    const pair: Machine = (random) => {
      const [load, other] = [wander(random, 10), wander(random, 10)];
      return (row) => {
        const [x, y] = [load(), other()];
        return [
          random.normal(),
          20 + x + 0.05 * random.normal(),
          5 - 3 * (row < 1000 ? x : y) + 0.15 * random.normal(),
        ];
      };
    };
    const { flagged, episodes } = run(pair, 1400, seed);
    expect(flagged(500, 1000)).toBeLessThan(0.1);
    expect(flagged(1000)).toBeGreaterThan(0.6);
    const { kind, channel, partners } = (episodes.at(-1) as Episode).causes[0];
    expect([kind, ...[channel, ...partners].sort()]).toEqual(['broken relation', 1, 2]);
  });

  it('finds a jump that stays inside the daily range', () => {
    const spikeRow = 2.75 * DAY_ROWS;
    const machine: Machine = (random) => (row) => [
      10 * daily(row) + 0.2 * random.normal() + (row === spikeRow ? 8 : 0),
    ];
    expect(run(machine, 3 * DAY_ROWS, seed, { learn: { rows: DAY_ROWS } }).at(spikeRow)?.causes[0].kind).toBe('spike');
  });

  it('finds a counter that starts to run fast', () => {
    const meter: Machine = (random) => {
      let total = 1e9;
      return (row) => {
        total += (row < 1000 ? 10 : 20) + random.normal();
        return [total];
      };
    };
    expect(run(meter, 1100, seed).at(1050)?.causes[0]).toMatchObject({ isCounter: true, usual: expect.closeTo(10, 0) });
  });

  it('finds a constant that changes and a switch that stays on', () => {
    expect(
      run(
        withFault((row) => (row < 1000 ? 4.5 : 9)),
        1100,
        seed,
      ).flagged(1000),
    ).toBe(1);
    expect(
      run(
        withFault((row) => Number(row >= 1000 || row % 100 < 3)),
        1200,
        seed,
      ).flagged(1060),
    ).toBe(1);
  });

  it('does not learn a lasting fault as normal', () => {
    const { flagged } = run(
      withFault((row, x) => (row >= 600 ? x + 5 : x)),
      20_000,
      seed,
    );
    expect(flagged(19_000)).toBe(1);
  });

  it('does not learn that a sensor has turned noisy', () => {
    const { flagged } = run(
      withFault((row, x) => (row >= 1000 ? 10 + 4 * (x - 10) : x)),
      6000,
      seed,
    );
    expect(flagged(5000)).toBeGreaterThan(0.03);
  });

  it('scores the tenth repeat of a fault like the first', () => {
    const { episodes } = run(
      withFault((row, x) => (row >= 1000 && row % 500 < 100 ? x + 8 : x)),
      6000,
      seed,
    );
    const faults = episodes.filter(({ flaggedRows }) => flaggedRows >= 100);
    expect(faults).toHaveLength(10);
    expect(faults[9].peakScore).toBeGreaterThan(faults[0].peakScore - 0.07);
  });

  it.each([
    ['a glitch', (row: number, x: number) => (row === 0 || row === 300 ? -9999 : x)],
    ['a short fault', (row: number, x: number) => (row >= 200 && row < 230 ? x + 30 : x)],
  ])('is not blinded by %s while learning', (_, early) => {
    const { flagged } = run(
      withFault((row, x) => (row >= 1000 ? x + 6 : early(row, x))),
      1100,
      seed,
    );
    expect(flagged(500, 1000)).toBeLessThan(0.02);
    expect(flagged(1020)).toBe(1);
  });

  it('keeps the highest scores for the largest faults', () => {
    const peak = (size: number) =>
      run(
        withFault((row, x) => (row === 1000 ? 10 + size : x)),
        1001,
        seed,
      ).verdicts[1000]?.score;
    expect(peak(2)).toBeLessThan(0.6);
    expect(peak(5.5)).toBeGreaterThan(0.6);
    expect(peak(5.5)).toBeLessThan(0.75);
    expect(peak(15)).toBeGreaterThan(0.85);
    expect(peak(15)).toBeLessThan(0.95);
    expect(peak(40)).toBeGreaterThan(0.95);
  });
});

describe('healthy machines', () => {
  const healthy: Record<string, Machine> = {
    noise: (random) => () => [random.normal()],
    'heavy tails': (random) => () => [Math.exp(random.normal()), Math.exp(random.normal())],
    'a slow wander': (random) => {
      const values = [20, 50, 100].map((memoryRows) => wander(random, memoryRows));
      return () => values.map((next) => next());
    },
    'a daily cycle': (random) => (row) => [
      10 * daily(row) + 0.3 * random.normal(),
      50 - 5 * daily(row - 60) + random.normal(),
    ],
    'on and off cycling': (random) => {
      let [on, untilRow] = [false, 0];
      return (row) => {
        if (row >= untilRow) [on, untilRow] = [!on, row + 10 + 30 * random.uniform()];
        return [on ? 12 + 0.5 * random.normal() : 0, Number(on), (on ? 3 : 0.2) + 0.05 * random.normal()];
      };
    },
    'counters, one of which is reset': (random) => {
      let total = 5e8;
      return (row) => {
        total += Math.floor(4 * random.uniform());
        return [total, row % 3000];
      };
    },
    'constant and absent channels': (random) => () => [0, 7.5, Number.NaN, random.normal()],
    'values that are often missing': (random) => () =>
      [0, 1].map(() => (random.uniform() < 0.6 ? Number.NaN : random.normal())),
    'a channel that appears late': (random) => (row) => [
      random.normal(),
      row < 3000 ? Number.NaN : 1e-6 * (5 + random.normal()),
    ],
    'coarse sensors': (random) => {
      const slow = wander(random, 50);
      return (row) => [Math.round(20 + 0.4 * random.normal()), Math.round(2 * slow()) / 2, row < 2000 ? 49 : 50];
    },
    'fractions that are mostly zero': (random) => () =>
      [0.02, 0.1].map((share) => (random.uniform() < share ? random.uniform() : 0)),
    'huge and tiny units': (random) => () => [1e12 + random.normal(), 1e-15 * random.normal(), 1e30 * random.normal()],
  };

  it.each(Object.keys(healthy))('seldom flags %s', (name) => {
    const runs = SEEDS.map((seed) => run(healthy[name], 5 * DAY_ROWS, seed, { learn: { rows: DAY_ROWS } }));
    expect(Math.max(...runs.map(({ flagged }) => flagged(DAY_ROWS)))).toBeLessThan(0.01);
    expect(runs.flatMap(({ episodes }) => episodes).length / runs.length).toBeLessThan(name === 'heavy tails' ? 4 : 2);
  });

  it('seldom flags 45 channels, and saves them in under 16 kB', () => {
    const wide: Machine = (random) => {
      const sources = Array.from({ length: 15 }, () => wander(random, 4));
      return () =>
        sources.flatMap((next) => [next()].flatMap((x) => [x, x + 0.2 * random.normal(), Math.abs(random.normal())]));
    };
    const runs = SEEDS.map((seed) => run(wide, 1200, seed, { learn: { rows: 200 } }));
    expect(runs.reduce((sum, { flagged }) => sum + flagged(200), 0) / runs.length).toBeLessThan(0.002);
    expect(runs[0].baseline.save().length).toBeLessThan(16_000);
  });
});

describe('the learning period', () => {
  function learnedRows(intervalMs: number, learn?: LearningPeriod): number {
    const baseline = new Baseline(1, { learn });
    let rows = 0;
    while (baseline.observe(rows * intervalMs, [rows % 7]) === null) rows++;
    return rows;
  }

  it('defaults to a day, at least 200 rows, and 400 rows for fast readings', () => {
    expect([1000, MINUTE_MS, 15 * MINUTE_MS].map((intervalMs) => learnedRows(intervalMs))).toEqual([400, 1440, 200]);
  });

  it('takes rows or a duration, and never fewer than ten rows', () => {
    expect(learnedRows(1000, { rows: 20_000 })).toBe(20_000);
    expect(learnedRows(1000, { durationMs: MINUTE_MS })).toBe(60);
    expect(learnedRows(MINUTE_MS, { durationMs: 1000 })).toBe(10);
    expect(() => new Baseline(1, { learn: { rows: 3 } })).toThrow('at least 10');
  });
});

describe('on any input', () => {
  const value = fc.oneof(fc.double(), fc.integer({ min: 0, max: 2 }), fc.constant(Number.NaN));
  const row = fc.tuple(fc.integer({ min: 0, max: 5000 }), fc.array(value, { minLength: 3, maxLength: 3 }));
  const rows = fc.array(row, { minLength: 20, maxLength: 200, size: 'max' });

  it('gives a score in [0, 1] that agrees with its flag and contributors', () => {
    fc.assert(
      fc.property(rows, (table) => {
        const baseline = new Baseline(3, { learn: { rows: 12 } });
        let timeMs = 0;
        for (const [stepMs, values] of table) {
          timeMs += stepMs;
          const verdict = baseline.observe(timeMs, values);
          if (!verdict) continue;
          const shares = verdict.contributors.map(({ share }) => share);
          expect(verdict.score >= 0 && verdict.score <= 1).toBe(true);
          expect(verdict.flag).toBe(verdict.score > BASELINE_THRESHOLD);
          expect(shares).toEqual(shares.toSorted((a, b) => b - a));
          if (verdict.flag) expect(shares.reduce((sum, share) => sum + share)).toBeCloseTo(1);
        }
      }),
      { seed: 1, numRuns: 200 },
    );
  });

  function expectSameWhenRestored(table: number[][], learn: LearningPeriod | undefined): void {
    const steady = new Baseline(table[0].length, { learn });
    let restored = new Baseline(table[0].length, { learn });
    const [expected, actual]: (Verdict | null)[][] = [[], []];
    // Its parts are taken over at every other row, and must bring nothing of its own past along.
    const other = new Baseline(table[0].length, { learn });
    table.forEach((values, index) => {
      const othersValues = values.map((value, channel) => value * (channel % 2 ? -3 : index % 5));
      const spare = Baseline.restore(other.save(), { learn });
      for (const one of [other, spare]) one.observe(index * MINUTE_MS, othersValues);
      restored = Baseline.restore(restored.save(), { learn }, index % 2 ? spare : undefined);
      expected.push(steady.observe(index * 15 * MINUTE_MS, values));
      actual.push(restored.observe(index * 15 * MINUTE_MS, values));
    });
    expect(actual).toEqual(expected);
    expect(restored.save()).toEqual(steady.save());
  }

  it('continues bit for bit from a save after every row', () => {
    const property = fc.property(rows, (table) => {
      expectSameWhenRestored(
        table.map(([, values]) => values),
        { rows: 12 },
      );
    });
    fc.assert(property, { seed: 2, numRuns: 50 });
  });

  it.each([undefined, { durationMs: 600 * MINUTE_MS }])(
    'does so with relations, gaps and faults, learning %o',
    (learn) => {
      const random = seeded(3);
      const sources = Array.from({ length: 22 }, () => wander(random, 5));
      const table = Array.from({ length: 500 }, (_, index) => [
        index * 3,
        ...sources.flatMap((next) => {
          const x = next();
          return [
            random.uniform() < 0.1 ? Number.NaN : x,
            x + 0.1 * random.normal() + (index % 150 > 120 && index > 250 ? 4 : 0),
          ];
        }),
      ]);
      expectSameWhenRestored(table, learn);
    },
  );

  it('refuses a state that is cut short or of another version', () => {
    const bytes = new Baseline(2).save();
    expect(() => Baseline.restore(bytes.subarray(0, 10))).toThrow('cut short');
    expect(() => Baseline.restore(Uint8Array.of(99, ...bytes.subarray(1)))).toThrow('version 99');
  });
});
