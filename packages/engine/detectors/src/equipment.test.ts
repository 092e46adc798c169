import { describe, expect, it } from 'vitest';
import { type Machine, run, wander } from './test-support.ts';

const SEEDS = [1, 2, 4];
const QUARTER_HOURS = { intervalMs: 900_000, learn: { rows: 200 } };
const DAY = 96;

describe.each(SEEDS)('relations, seed %i', (seed) => {
  /** Forty sensors that mix five loads. From row 1000, one reads off by its own deviation. */
  const plant =
    (faulty: number, sign: number): Machine =>
    (random) => {
      const loads = Array.from({ length: 5 }, () => wander(random, 15));
      const mixes = Array.from({ length: 40 }, () => loads.map(() => random.normal()));
      return (row) => {
        const now = loads.map((next) => next());
        return mixes.map((mix, sensor) => {
          const value = mix.reduce((sum, weight, at) => sum + weight * now[at], 0) / Math.hypot(...mix);
          return value + 0.05 * random.normal() + (sensor === faulty && row >= 1000 ? sign : 0);
        });
      };
    };

  it.each([
    [3, 1],
    [17, -1],
    [28, 1],
    [39, -1],
  ])('names sensor %i of forty when it is off by %i deviation, within its range', (faulty, sign) => {
    const { flagged, at } = run(plant(faulty, sign), 1200, seed);
    expect(flagged(500, 1000)).toBeLessThan(0.01);
    expect(flagged(1010)).toBeGreaterThan(0.9);
    expect(at(1100)?.causes[0]).toMatchObject({ channel: faulty, kind: 'broken relation', isUp: sign > 0 });
  });

  it.each([0, 1])('blames sensor %i of a pair when that is the one that jumped', (faulty) => {
    const pair: Machine = (random) => {
      const load = wander(random, 30);
      return (row) => {
        const level = load();
        return [0, 1].map((sensor) => level + 0.03 * random.normal() - (sensor === faulty && row >= 1000 ? 1.5 : 0));
      };
    };
    expect(run(pair, 1100, seed).at(1050)?.causes[0]).toMatchObject({ channel: faulty, isUp: false });
  });
});

describe.each(SEEDS)('cycles, seed %i', (seed) => {
  /** A compressor with a starting surge. From row 3000, its phases have the given lengths. */
  const compressor =
    (on: number, off: number): Machine =>
    (random) => {
      let [isOn, from, until] = [false, 0, 0];
      return (row) => {
        if (row >= until) {
          const length = row < 3000 ? 20 : isOn ? off : on;
          [isOn, from, until] = [!isOn, row, row + Math.round(length * (1 + 0.08 * random.normal()))];
        }
        return [isOn ? (row === from ? 300 + 600 * random.uniform() : 70 + 2 * random.normal()) : 0];
      };
    };
  const learn = { rows: 2000 };

  it.each([
    [30, 20, 'on time', true],
    [20, 12, 'off time', false],
    [24, 16, 'duty', true],
    [1000, 20, 'on time', true],
  ])('finds phases of %i on and %i off as %s', (on, off, kind, isUp) => {
    const { flagged, episodes } = run(compressor(on, off), 4000, seed, { learn });
    expect(flagged(2000, 3000)).toBe(0);
    expect(flagged(3800)).toBeGreaterThan(0.9);
    expect(episodes.at(-1)?.causes[0]).toMatchObject({ kind, isUp });
  });

  it('leaves a steady cycle alone', () =>
    expect(run(compressor(20, 20), 12_000, seed, { learn }).episodes).toEqual([]));

  it('finds a loop that starts to hunt within its range', () => {
    const loop: Machine = (random) => (row) => [
      10 * Math.sin(row / 40) + 0.1 * random.normal() + (row >= 1500 ? 3 * Math.sin(row * 1.3) : 0),
    ];
    expect(run(loop, 1800, seed, { learn: { rows: 1000 } }).at(1700)?.causes[0]).toMatchObject({ kind: 'swing' });
  });
});

describe.each(SEEDS)('recurring events, seed %i', (seed) => {
  const freezer =
    (isWarm: (row: number) => boolean, rise = (_: number) => 12): Machine =>
    (random) =>
    (row) => [-20 + 0.3 * random.normal() + (isWarm(row) ? rise(row) : 0)];
  const everyHalfDay = (row: number) => row % 720 >= 400 && row % 720 < 430;
  const learn = { rows: 1440 };

  it('takes defrosts that the learning period showed for normal, but not a longer or a warmer one', () => {
    const machine = freezer(
      (row) => everyHalfDay(row) || (row >= 7600 && row < 7800),
      (row) => (row > 9000 ? 25 : 12),
    );
    const { flagged, at } = run(machine, 9200, seed, { learn });
    expect(flagged(1440, 7600)).toBeLessThan(0.002);
    expect(flagged(7700, 7800)).toBe(1);
    expect(at(9050)?.causes[0].value).toBeGreaterThan(4);
  });

  it.each([1, 5])('finds a warm freezer between six-hourly defrosts that vary, at %i-minute readings', (minutes) => {
    const machine: Machine = (random) => {
      const [air, peaks] = [wander(random, 50 / minutes), Array.from({ length: 60 }, () => 8 + 0.8 * random.normal())];
      return (row) => {
        const since = ((row * minutes) % 360) - 100;
        const defrost = since < 0 ? 0 : since < 25 ? since / 25 : Math.exp((25 - since) / 15);
        const fault = row * minutes >= 12 * 1440 ? 5 : 0;
        return [-20 + 0.3 * air() + 0.1 * random.normal() + peaks[Math.floor((row * minutes) / 360)] * defrost + fault];
      };
    };
    const day = 1440 / minutes;
    const { flagged, episodes } = run(machine, 14 * day, seed, { intervalMs: minutes * 60_000, learn: { rows: day } });
    expect(episodes.length).toBeLessThan(6);
    expect(flagged(12.1 * day)).toBeGreaterThan(0.99);
  });

  it('stops flagging a delivery that has come every other day from the start', () => {
    const { flagged } = run(
      freezer((row) => row % 2880 >= 2000 && row % 2880 < 2040),
      25_000,
      seed,
      { learn },
    );
    expect(flagged(2000, 2040)).toBe(1);
    expect(flagged(13_000)).toBeLessThan(0.002);
  });

  it('keeps flagging brief events that began after a long quiet', () => {
    const { flagged } = run(
      freezer((row) => row > 14_400 && everyHalfDay(row)),
      22_100,
      seed,
      { learn },
    );
    expect(flagged(22_000, 22_030)).toBe(1);
  });
});

describe.each(SEEDS)('forgetting, seed %i', (seed) => {
  const room =
    (change: (day: number) => number): Machine =>
    (random) => {
      const weather = wander(random, 8);
      return (row) => [weather() + 0.3 * random.normal() + change(row / DAY)];
    };

  it('follows seasons of eight deviations', () => {
    const { flagged } = run(
      room((day) => 8 * Math.sin((2 * Math.PI * day) / 365)),
      365 * DAY,
      seed,
      QUARTER_HOURS,
    );
    expect(flagged()).toBeLessThan(0.03);
  });

  it('takes running in for normal once it has settled', () => {
    const { flagged } = run(
      room((day) => 6 * (1 - Math.exp(-day / 10))),
      90 * DAY,
      seed,
      QUARTER_HOURS,
    );
    expect(flagged(45 * DAY)).toBeLessThan(0.01);
  });

  it('does not follow a fault that grows by a deviation a day', () => {
    const { flagged } = run(
      room((day) => Math.max(0, day - 30)),
      60 * DAY,
      seed,
      QUARTER_HOURS,
    );
    expect(flagged(38 * DAY)).toBeGreaterThan(0.99);
  });

  it('keeps a step in a daily cycle flagged for three months', () => {
    const daily: Machine = (random) => (row) => [
      2 * Math.sin((2 * Math.PI * row) / DAY) + 0.5 * random.normal() + (row >= 20 * DAY ? 6 : 0),
    ];
    const { at } = run(daily, 110 * DAY, seed, QUARTER_HOURS);
    expect(at(21 * DAY)?.resolvedMs).toBeNull();
  });

  it.each([4, 8])('keeps a sudden change of %i deviations flagged for half a year', (size) => {
    const steady: Machine = (random) => (row) => [random.normal() + (row >= 30 * DAY ? size : 0)];
    const { flagged } = run(steady, 210 * DAY, seed, QUARTER_HOURS);
    expect(flagged(31 * DAY)).toBeGreaterThan(0.99);
  });
});

describe('a damper is no counter', () => {
  it('when it opens fully and closes at once, day after day', () => {
    const damper: Machine = () => (row) => [Math.min(0.8, Math.max(0, ((row % 400) - 50) / 150))];
    const { baseline, episodes } = run(damper, 4000, 1, { learn: { rows: 800 } });
    expect([baseline.explain(0)?.isCounter, episodes]).toEqual([false, []]);
  });

  it('when it only ramped up while learning, and then moves both ways', () => {
    const damper: Machine = () => (row) => [row < 500 ? row / 8 : 50 + 12.5 * Math.cos((row - 500) / 15)];
    const { baseline, flagged } = run(damper, 2000, 1);
    expect([baseline.explain(0)?.isCounter, flagged()]).toEqual([false, 0]);
  });
});

it('gives the direction of a jump, wherever it lands', () => {
  const machine: Machine = (random) => (row) => [
    10 * Math.sin(row / 80) + 0.1 * random.normal() - (row === 1131 ? 6 : 0),
  ];
  const { kind, isUp, value, usual } = run(machine, 1200, 1, { learn: { rows: 1000 } }).at(1131)?.causes[0] ?? {};
  expect([kind, isUp, Number(value) > Number(usual)]).toEqual(['spike', false, true]);
});
