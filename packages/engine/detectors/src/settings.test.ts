import { describe, expect, it } from 'vitest';
import { Baseline } from './baseline.ts';
import { sensitivityOf, thresholdOf } from './score.ts';
import { type Machine, run, seeded, wander } from './test-support.ts';

const MINUTE_MS = 60_000;
const SEEDS = [1, 2, 3];

const noisy =
  (change: (row: number) => number): Machine =>
  (random) =>
  (row) => [random.normal() + change(row), random.normal()];
const between = (row: number, from: number, to: number) => Number(row >= from && row < to);

describe.each(SEEDS)('seed %i', (seed) => {
  it('learns between two times, and neither learns nor scores before them', () => {
    const machine = noisy((row) => 9 * (between(row, 0, 300) + between(row, 900, 1000)));
    const { verdicts, flagged } = run(machine, 1000, seed, {
      learn: { fromMs: 300 * MINUTE_MS, toMs: 700 * MINUTE_MS },
    });
    expect(verdicts.findIndex((verdict) => verdict !== null)).toBe(700);
    expect([flagged(700, 900), flagged(900)]).toEqual([0, 1]);
  });

  it.each([{ rows: 500 }, { durationMs: 500 * MINUTE_MS }])('leaves a known failure out of learning %o', (learn) => {
    const machine = noisy((row) => 9 * (between(row, 100, 300) + between(row, 900, 1000)));
    const known = run(machine, 1000, seed, {
      learn,
      factsOf: (row) => ({ isNearFailure: between(row, 100, 300) === 1 }),
    });
    expect(known.verdicts.findIndex((verdict) => verdict !== null)).toBe(500);
    expect([known.flagged(900), run(machine, 1000, seed, { learn }).flagged(900)]).toEqual([1, 0]);
  });

  it.each([
    [300, 500],
    [50, 867],
  ])('with a horizon from row %i to 700, scores from row %i', (from, first) => {
    const { verdicts } = run(
      noisy(() => 0),
      1000,
      seed,
      { factsOf: (row) => ({ isNearFailure: between(row, from, 700) === 1 }) },
    );
    expect(verdicts.findIndex((verdict) => verdict !== null)).toBe(first);
  });

  it('gives each mode its own normal, and learns a new mode without flagging it', () => {
    const modeOf = (row: number) => (row >= 1600 ? 2 : Math.floor(row / 100) % 2);
    // In rows 1210 to 1290, the first mode runs at the second's level.
    const machine = noisy((row) => 10 * (modeOf(row) + between(row, 1210, 1290)));
    const { flagged, verdicts } = run(machine, 1900, seed, { factsOf: (row) => ({ mode: String(modeOf(row)) }) });
    expect([flagged(500, 1210), flagged(1210, 1290), flagged(1420)]).toEqual([0, 1, 0]);
    expect([verdicts[1799], verdicts[1800]?.flag]).toEqual([null, false]);
    expect(run(machine, 1600, seed).flagged(1230, 1290)).toBe(0);
  });

  it('lets a machine warm up after each start, and flags one that stays cold', () => {
    const random = seeded(seed);
    const baseline = new Baseline(1, { learn: { rows: 400 }, hasRestarts: true });
    const flaggedByDay = Array.from({ length: 8 }, (_, day) => {
      const heatAt = (minute: number) => (day === 7 ? 45 : 60) - 25 * Math.exp(-minute / 20) + 0.2 * random.normal();
      const verdicts = Array.from({ length: 400 }, (_, minute) =>
        baseline.observe((day * 1440 + minute) * MINUTE_MS, [heatAt(minute)]),
      );
      return Math.round(verdicts.filter((verdict) => verdict?.flag).length / 100);
    });
    expect(flaggedByDay).toEqual([0, 0, 0, 0, 0, 0, 0, 3]);
  });

  it('lets context explain a heat wave, and finds a fault that the weather would hide', () => {
    const machine: Machine = (random) => {
      const weather = wander(random, 20);
      return (row) => {
        const outdoor = 15 + 3 * weather() + 25 * between(row, 700, 900);
        return [outdoor, 20 + 0.8 * outdoor + 0.2 * random.normal() + 2 * between(row, 1200, 1400)];
      };
    };
    const { flagged, at, episodes } = run(machine, 1400, seed, { context: [0] });
    expect(flagged(500, 1200)).toBe(0);
    expect(flagged(1210)).toBeGreaterThan(0.9);
    expect(at(1300)?.causes).toMatchObject([{ channel: 1, isUp: true, partners: [0] }]);
    expect(episodes.flatMap(({ causes }) => causes).filter(({ channel }) => channel === 0)).toEqual([]);
    expect(run(machine, 1400, seed).flagged(700, 900)).toBeGreaterThan(0.5);
  });

  it.each([1, -1])('flags only the direction %i, and learns nothing from the other', (side) => {
    const machine = noisy((row) => side * (7 * between(row, 1500, 1600) - 12 * between(row, 700, 1200)));
    const { flagged } = run(machine, 1600, seed, { directions: [side] });
    expect([flagged(500, 1500), flagged(1510)]).toEqual([0, 1]);
  });

  it('changes flags and no score with sensitivity', () => {
    const [low, usual, high] = [0.5, 1, 2].map((sensitivity) =>
      run(
        noisy((row) => 6.5 * between(row, 800, 801)),
        1000,
        seed,
        { sensitivity },
      ),
    );
    for (const other of [low, high])
      expect(other.verdicts.map((verdict) => verdict?.score)).toEqual(usual.verdicts.map((verdict) => verdict?.score));
    expect(low.episodes).toEqual([]);
    expect(high.flagged()).toBeGreaterThan(usual.flagged());
    expect(high.episodes.filter(({ causes }) => causes.length === 0)).toEqual([]);
    expect(sensitivityOf(thresholdOf(2))).toBeCloseTo(2, 2);
  });

  const accepting = (atRow: number, from: number, to: number) => ({
    before(baseline: Baseline, row: number, table: number[][]) {
      if (row === atRow)
        baseline.accept(
          table.slice(from, to).map((values) => ({ values })),
          to === atRow,
        );
    },
  });

  it('takes an accepted lasting change for the new normal, and finds the next', () => {
    const machine = noisy((row) => 10 * between(row, 700, 3000) + 5 * between(row, 2500, 3000));
    const { flagged } = run(machine, 3000, seed, accepting(760, 700, 760));
    expect([flagged(700, 760), flagged(760, 2500), flagged(2520)]).toEqual([1, 0, 1]);
  });

  it('does not flag the like of an accepted event, but a larger one', () => {
    const machine = noisy(
      (row) => 12 * (between(row, 700, 900) + between(row, 1300, 1500)) + 25 * between(row, 1900, 2000),
    );
    const { flagged } = run(machine, 2000, seed, accepting(1000, 700, 901));
    expect(flagged(1300, 1500)).toBeLessThan(0.02);
    expect(flagged(1900)).toBe(1);
  });
});

it('saves modes and context bit for bit', () => {
  const settings = { learn: { rows: 200 }, context: [0], hasRestarts: true };
  const random = seeded(5);
  const steady = new Baseline(3, settings);
  let restored = new Baseline(3, settings);
  for (let row = 0; row < 900; row++) {
    const load = random.normal();
    const values = [load, 2 * load + 0.1 * random.normal() + 4 * between(row, 600, 650), Math.floor(row / 4) % 2];
    const facts = { mode: ['day', 'nuit 🌙'][Math.floor(row / 80) % 2] };
    restored = Baseline.restore(restored.save(), settings);
    expect(restored.observe(row * MINUTE_MS, values, facts)).toEqual(steady.observe(row * MINUTE_MS, values, facts));
  }
  expect(restored.save()).toEqual(steady.save());
});

it('keeps 45 features that all relate, cycle and have habits under 16 kB', () => {
  const machine: Machine = (random) => {
    const loads = Array.from({ length: 4 }, () => wander(random, 5));
    return (row) => {
      const [now, isOn] = [loads.map((next) => next()), (at: number) => Math.floor(row / (10 + (at % 5))) % 2];
      const spike = row > 500 && row % 400 === 0 ? 500 : 0;
      return Array.from({ length: 45 }, (_, at) => 20 * isOn(at) + now[at % 4] + 0.1 * random.normal() + spike);
    };
  };
  expect(run(machine, 3000, 1).baseline.save().length).toBeLessThan(16_000);
});
