import { ShadowLimits } from '@portent/contracts';
import { DAY_MS } from '@portent/time';
import { expect, test } from 'vitest';
import { addRun, emptyTally, judgeShadow } from './shadow.ts';

const ids = Array.from({ length: 100 }, (_, index) => `e${index}`);

/** A run a day on 100 entities, of which the released models flag the first twenty. */
function shadow(means, { covers = 100, flags = (index) => index < 20, failed = false } = {}) {
  const tally = means.reduce(
    (before, score, day) =>
      addRun(before, {
        dueMs: day * DAY_MS,
        failed,
        candidate: new Map(ids.slice(0, covers).map((id, index) => [id, { score, flag: flags(index) }])),
        releasedFlags: new Map(ids.map((id, index) => [id, index < 20])),
        releasedModels: ['forest'],
      }),
    emptyTally(7 * DAY_MS),
  );
  const { verdict, gates } = judgeShadow(2, tally, 'running', ShadowLimits.parse({}));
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
