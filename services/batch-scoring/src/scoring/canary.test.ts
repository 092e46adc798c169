import { expect, test } from 'vitest';
import { judgeCanary } from './canary.ts';

const limits = {
  min_rows: 200,
  max_score_difference: 0.05,
  max_flagged_change: 0.02,
  min_top_overlap: 0.8,
  max_divergence: 0.1,
};
const scores = Array.from({ length: 1000 }, (_, row) => (row + 0.5) / 2000);
const side = (version, values, threshold) => ({
  version,
  scores: values,
  flags: values.map((score) => score > threshold),
});
const judge = (candidate, threshold = 0.6) => judgeCanary(side(2, candidate, threshold), side(1, scores, 0.6), limits);
const results = (report) => [report.verdict, ...report.gates.map(({ result }) => result)].join(' ');

test('the same scores pass, and too few rows never do', () => {
  expect(results(judge(scores))).toBe('passed pass pass pass pass');
  expect(judge(scores.slice(0, 199)).verdict).toBe('not_enough_data');
});

test('the same distribution on other rows only warns', () => {
  expect(results(judge(scores.toReversed()))).toBe('warned warn pass warn pass');
});

test('flagging two points more passes, and more than that blocks', () => {
  expect([results(judge(scores, 0.49)), results(judge(scores, 0.4895))]).toEqual([
    'passed pass pass pass pass',
    'blocked pass block pass pass',
  ]);
});

test('the divergence is that of the candidate from the released version, with one added to each bin', () => {
  const [, , , { value, result }] = judge(scores.map((score) => score / 10)).gates;
  expect([value, result]).toEqual([
    expect.closeTo((1001 / 1010) * Math.log(1001 / 201) + (4 / 1010) * Math.log(1 / 201), 12),
    'block',
  ]);
});
