import { ExperimentRequest } from '@portent/contracts';
import { Random } from '@portent/simulator';
import { expect, test } from 'vitest';
import { type ArmTotals, evaluateExperiment, sharesOf } from './statistics.ts';

type Draw = (random: Random) => number;
const rate =
  (share: number): Draw =>
  (random) =>
    Number(random.fraction() < share);
const skewed =
  (scale: number): Draw =>
  (random) =>
    scale * Math.log(1 - random.fraction()) ** 2;

/** Looks after every 20 outcomes, and stops at the first winner. */
function run(kind: string, draws: Draw[], seed: number, outcomes: number) {
  const design = ExperimentRequest.parse({ kind, arms: draws.map((_, at) => ({ version: at + 1 })), min_samples: 30 });
  const random = new Random(seed, 0);
  const sums = draws.map(() => ({ count: 0, sum: 0, squares: 0, isRate: true }));
  const totals = () =>
    sums.map(({ count, sum, squares, isRate }, at): ArmTotals => {
      const variance = (squares - sum ** 2 / count) / (count - 1) || 0;
      return {
        version: at + 1,
        predictions: count,
        outcomes: count,
        samples: count,
        mean: sum / count,
        variance,
        isRate,
      };
    });
  for (let done = 0; ; done += 20) {
    const findings = evaluateExperiment(design, totals());
    if (findings.winner || done >= outcomes) return findings;
    for (let next = 0; next < 20; next++) {
      let left = random.fraction();
      const arm = Math.max(
        0,
        findings.arms.findIndex(({ share }) => {
          left -= share;
          return left < 0;
        }),
      );
      const value = draws[arm](random);
      const { count, sum, squares, isRate } = sums[arm];
      sums[arm] = { count: count + 1, sum: sum + value, squares: squares + value ** 2, isRate: isRate && value <= 1 };
    }
  }
}

const seeds = (count: number) => [...Array(count).keys()];

test.each([
  ['split', 'even chances', [rate(0.5), rate(0.5)]],
  ['split', 'rare successes', [rate(0.02), rate(0.02)]],
  ['split', 'a long tail', [skewed(1), skewed(1), skewed(1)]],
  ['bandit', 'equal chances', [rate(0.2), rate(0.2)]],
])('a %s of %s names a winner in at most 5 of 100 runs, however often it is looked at', (kind, _, draws) => {
  const winners = seeds(200).filter((seed) => run(kind, draws, seed, 3000).winner);
  expect(winners.length).toBeLessThanOrEqual(10);
});

test.each(['split', 'bandit'])('a %s finds a real difference, with intervals that hold the truth', (kind) => {
  const runs = seeds(50).map((seed) => run(kind, [rate(0.1), rate(0.2)], seed, 20_000));
  expect(new Set(runs.map(({ winner }) => winner))).toEqual(new Set([2]));
  const holds = ([low, high]: number[]) => low <= 0.1 && 0.1 <= high;
  expect(
    runs.filter(({ arms: [{ interval, behind_leader }] }) => holds(interval) && holds(behind_leader)).length,
  ).toBeGreaterThanOrEqual(47);
});

test('outcomes that never vary give a tie, or a winner, and never NaN', () => {
  expect(run('bandit', [() => 0, () => 0], 1, 200)).toMatchObject({ verdict: 'undecided', p_value: 1 });
  expect(run('bandit', [() => 7, () => 7], 1, 200)).toMatchObject({
    p_value: 1,
    arms: [{ share: expect.closeTo(0.5) }, {}],
  });
  expect(run('split', [() => 5, () => 7], 1, 200).winner).toBe(2);
});

test("a bandit's shares are each arm's chance of being best, beside an even tenth", () => {
  const design = ExperimentRequest.parse({ kind: 'bandit', metric: 'cost', arms: [{ version: 1 }, { version: 2 }] });
  const arm = (mean: number) => ({
    version: 1,
    predictions: 200,
    outcomes: 200,
    samples: 200,
    mean,
    variance: 100,
    isRate: false,
  });
  // The difference is one standard error.
  expect(sharesOf(design, [arm(20), arm(21)])[0]).toBeCloseTo(0.05 + 0.9 * 0.8413, 3);
});
