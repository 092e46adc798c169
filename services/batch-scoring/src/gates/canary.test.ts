import { CanaryLimits } from '@portent/contracts';
import { expect, test } from 'vitest';
import { evaluateCanary } from './canary.ts';

const limits = CanaryLimits.parse({});
const subject = { candidate_version: 2, released_version: 1 };
const scores = Array.from({ length: 1000 }, (_, row) => (row + 0.5) / 2000);
const pairs = (candidate, threshold = 0.6) =>
  candidate.map((score, row) => ({
    candidate: { score, flag: score > threshold },
    released: { score: scores[row], flag: scores[row] > 0.6 },
  }));
const evaluate = (fleet, more = {}) => evaluateCanary(subject, { fleet, cohorts: new Map(), ...more }, limits);
const results = (report) => [report.verdict, ...report.gates.map(({ result }) => result)].join(' ');

test('a canary has a verdict: the same scores pass, and too few rows never do', () => {
  expect(results(evaluate(pairs(scores)))).toBe('passed pass pass pass pass');
  expect(evaluate(pairs(scores.slice(0, 199))).verdict).toBe('not_enough_data');
});

test('the same distribution on other rows only warns', () => {
  expect(results(evaluate(pairs(scores.toReversed())))).toBe('warned warn pass warn pass');
});

test('flagging two points more passes, and more than that blocks', () => {
  expect([results(evaluate(pairs(scores, 0.49))), results(evaluate(pairs(scores, 0.4895)))]).toEqual([
    'passed pass pass pass pass',
    'blocked pass block pass pass',
  ]);
});

test('the divergence is that of the candidate from the released version, with one added to each bin', () => {
  const [, , , { value, result }] = evaluate(pairs(scores.map((score) => score / 10))).gates;
  expect([value, result]).toEqual([
    expect.closeTo((1001 / 1010) * Math.log(1001 / 201) + (4 / 1010) * Math.log(1 / 201), 12),
    'block',
  ]);
});

test("a cohort that goes wrong blocks although the fleet's numbers pass, and one with few rows warns", () => {
  const cohorts = new Map([
    ['few', pairs(scores.slice(0, 5), 0)],
    ['rare', pairs(scores.slice(0, 200), 0)],
  ]);
  expect(evaluate(pairs(scores), { cohorts }).summary).toBe(
    'The canary blocked on 1000 rows against version 1: flagged_change of "rare" is 1 (limit 0.02), rows of "few" is 5 (limit 200), flagged_change of "few" is 1 (limit 0.02).',
  );
});

test('with labels, a candidate may do better but not worse, and labels of one kind cannot pass', () => {
  const swapped = pairs(scores.with(999, scores[0]).with(0, scores[999]));
  const labelled = (isFault) => ({
    labelled: swapped.map((pair, row) => ({ ...pair, isFault: isFault(row) })),
  });
  const auc = (isFault) => evaluate(swapped, labelled(isFault)).gates.find(({ gate }) => gate === 'auc_drop');
  expect([auc((row) => row === 999), auc((row) => row === 0), auc(() => false)]).toMatchObject([
    { value: 1, result: 'block' },
    { value: -1, result: 'pass' },
    { value: null, result: 'warn' },
  ]);
});
