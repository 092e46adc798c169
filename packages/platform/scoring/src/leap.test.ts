import { LeapLimits } from '@portent/contracts';
import { expect, test } from 'vitest';
import { summaryOf } from './histogram.ts';
import { evaluateLeap } from './leap.ts';

const run = (entities, highShare = 0) =>
  Array.from({ length: entities }, (_, index) => (index < entities * highShare ? 0.95 : 0.2 + (index % 10) / 100));

/** What becomes of each run after thirty usual ones. */
function after(limits, entities, runs) {
  let state;
  const all = [...new Array(30).fill([0]), ...runs].map(([highShare, version = 1, size = entities]) => {
    state = evaluateLeap(LeapLimits.parse(limits), state, version, summaryOf(run(size, highShare)));
    return state.paused ? 'paused' : state.leap ? 'leap' : 'usual';
  });
  expect(new Set(all.slice(0, 30))).toEqual(new Set(['usual']));
  return all.slice(30).join(' ');
}

test('a few faults are no leap, and nothing is in a small fleet', () => {
  expect(after({}, 100, [[0.1]])).toBe('usual');
  expect(after({}, 10_000, [[0.02]])).toBe('usual');
  expect(after({}, 99, [[1]])).toBe('usual');
});

test('without pausing, a lasting change becomes the usual', () => {
  expect(after({}, 1000, new Array(6).fill([0.5]))).toBe('leap leap leap leap leap usual');
});

test('a pause needs a large fleet, and lasts until the scores are back or the version changes', () => {
  expect(after({ pause: true }, 999, [[0.5]])).toBe('leap');
  expect(after({ pause: true }, 1000, [...new Array(30).fill([0.5]), [0]])).toBe(`${'paused '.repeat(30)}usual`);
  expect(after({ pause: true }, 1000, [[0.5], [0.5, 1, 500], [0, 1, 5], [0.5, 2]])).toBe('paused paused paused usual');
});
