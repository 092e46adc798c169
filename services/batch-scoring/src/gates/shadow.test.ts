import { ShadowLimits } from '@portent/contracts';
import { DAY_MS } from '@portent/time';
import { expect, test } from 'vitest';
import { addRun, compare, emptyShadowTotals, evaluateShadow } from './shadow.ts';

const ids = Array.from({ length: 100 }, (_, index) => `e${index}`);

/** A run a day on 100 entities, of which the released models flag the first twenty. */
function report(means, { covers = 100, flags = (index) => index < 20, failed = false } = {}) {
  const tally = means.reduce(
    (before, score, day) =>
      addRun(before, {
        dueMs: day * DAY_MS,
        failed,
        comparison: compare(
          new Map(ids.slice(0, covers).map((id, index) => [id, { score, flag: flags(index) }])),
          new Map(ids.map((id, index) => [id, { score: index < 20 ? 1 : 0, flag: index < 20 }])),
        ),
        releasedModels: ['forest'],
      }),
    emptyShadowTotals(7 * DAY_MS),
  );
  return evaluateShadow(2, tally, 'running', ShadowLimits.parse({}));
}

function shadow(means, options) {
  const { verdict, gates } = report(means, options);
  return [verdict, ...gates.filter(({ result }) => result !== 'pass').map(({ gate }) => gate)].join(' ');
}

const STEADY = [0.2, 0.21, 0.22];

test.each([
  ['passed', STEADY, {}],
  ['not_enough_data', [0.2, 0.2], { covers: 99 }],
  ['blocked daily_deviation', [0.2, 0.24, 0.28], {}],
  ['passed', STEADY, { covers: 99 }],
  ['blocked coverage', STEADY, { covers: 98 }],
  ['passed', STEADY, { flags: (index) => index < 23 }],
  ['blocked flagged_change', STEADY, { flags: (index) => index < 24 }],
  ['passed', STEADY, { flags: (index) => index >= 9 && index < 29 }],
  ['blocked agreement', STEADY, { flags: (index) => index >= 10 && index < 30 }],
  ['blocked failed_runs daily_deviation agreement coverage flagged_change', [0], { covers: 0, failed: true }],
])('case %#: %s', (expected, means, options) => expect(shadow(means, options)).toBe(expected));

test('both distributions count the rows that both sides scored', () => {
  expect(report([0.15, 0.25, 0.25], { covers: 90 }).distributions).toEqual({
    candidate: [0, 90, 180, 0, 0, 0, 0, 0, 0, 0],
    released: [210, 0, 0, 0, 0, 0, 0, 0, 0, 60],
  });
});
