import { expect, test } from 'vitest';
import { Baseline } from './baseline.ts';
import { PeerGroup } from './peer-group.ts';
import { seeded, wander } from './test-support.ts';

const LEARNED_ROWS = 96;
const ROWS = 250;
const SENSORS = 12;
/** In deviations a row. */
const DRIFT = 0.04;

function scoreAsPeers(baselines: Baseline[]) {
  const group = new PeerGroup(SENSORS, baselines.length);
  for (const baseline of baselines) group.add(baseline);
  return group.verdicts((entity) => baselines[entity]);
}

/** Entities with wandering sensors. The first has a level of its own, and `change` alters it. Returns each row's verdicts. */
function watch(entities: number, change: (value: number, entity: number, row: number) => number) {
  const random = seeded(11);
  const fleet = Array.from({ length: entities }, () => ({
    baseline: new Baseline(SENSORS, { learn: { rows: LEARNED_ROWS } }),
    sensors: Array.from({ length: SENSORS }, () => wander(random, 6)),
    level: 100 * random.normal(),
  }));
  const history = [];
  for (let row = 0; row < ROWS; row++) {
    const alone = fleet.map(({ baseline, sensors, level }, entity) =>
      baseline.observe(
        row * 900_000,
        sensors.map((next, sensor) => (sensor > 0 ? next() : level + change(next(), entity, row - LEARNED_ROWS))),
      ),
    );
    if (row >= LEARNED_ROWS) history.push({ alone, together: scoreAsPeers(fleet.map(({ baseline }) => baseline)) });
  }
  return { history, fleet };
}

const drifting = (count: number) => (value: number, entity: number, row: number) =>
  value + (entity < count ? DRIFT * Math.max(0, row) : 0);

test('peers show a slow drift sooner than an entity alone, name its sensor, and give no healthy one over 0.7', () => {
  const { history } = watch(50, drifting(8));
  const delays = (how: 'alone' | 'together') =>
    Array.from({ length: 8 }, (_, entity) => history.findIndex((row) => row[how][entity]?.flag));
  const total = (rows: number[]) => rows.reduce((sum, row) => sum + (row < 0 ? ROWS - LEARNED_ROWS : row), 0);
  expect(delays('together')).not.toContain(-1);
  expect(total(delays('together'))).toBeLessThan(0.9 * total(delays('alone')));
  for (const [entity, row] of delays('together').entries())
    expect(history[row].together[entity].contributors[0].channel).toBe(0);
  expect(Math.max(...history.flatMap(({ together }) => together.slice(8).map(({ score }) => score)))).toBeLessThan(0.7);
});

test('a drift stays flagged in a row that lacks its sensor', () => {
  const { history } = watch(30, (value, entity, row) =>
    row % 4 === 3 && entity === 0 ? Number.NaN : drifting(1)(value, entity, 2 * row),
  );
  expect(history[139].together[0]).toMatchObject({ flag: true, contributors: { 0: { channel: 0 } } });
});

test('an entity that is ten times as lively as its peers is not flagged for that', () => {
  const { history } = watch(30, (value, entity) => (entity < 3 ? 10 * value : value));
  expect(history.flatMap(({ together }) => together.slice(0, 3)).filter(({ flag }) => flag)).toEqual([]);
});

test('a large fault of the whole fleet is still flagged', () => {
  const { history } = watch(30, (value, _, row) => value + (row >= 50 ? 40 : 0));
  expect(history[60].together.filter(({ flag }) => !flag)).toEqual([]);
});

test('under eight entities are judged alone', () => {
  for (const { alone, together } of watch(7, drifting(1)).history)
    expect(together.map(({ score }) => score)).toEqual(alone.map((verdict) => verdict?.score));
});

test('being judged among peers changes nothing that is saved', () => {
  const baselines = watch(10, drifting(1)).fleet.map(({ baseline }) => baseline);
  for (const baseline of baselines) baseline.observe(ROWS * 900_000, new Array(SENSORS).fill(0));
  const before = baselines.map((baseline) => baseline.save());
  scoreAsPeers(baselines);
  expect(baselines.map((baseline) => baseline.save())).toEqual(before);
});
