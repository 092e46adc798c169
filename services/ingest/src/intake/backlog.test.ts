import { storedWatermarkCount } from '@portent/runtime';
import { MINUTE_MS } from '@portent/time';
import { expect, test } from 'vitest';
import { closingAllowance } from './backlog.ts';

const NOW_MS = Date.UTC(2025, 2, 3);
const LIVE = { name: 'power', clock_ms: NOW_MS, history_at: null };
const behindBy = (...minutes) =>
  minutes.map((count) => ({
    service: 'feature',
    counts: { [storedWatermarkCount('power')]: NOW_MS - count * MINUTE_MS },
  }));

test('more readings may wait while every partition of the feature service is under 15 minutes behind', () => {
  expect(closingAllowance(LIVE, behindBy(0, 14))).toBe(18_000_000);
  expect(closingAllowance(LIVE, behindBy(0, 15))).toBe(0);
  expect(closingAllowance(LIVE, [...behindBy(0), { service: 'feature', counts: {} }])).toBe(0);
});

test('a history gets no such allowance', () => {
  expect(closingAllowance({ ...LIVE, history_at: new Date() }, behindBy(0))).toBe(0);
  expect(closingAllowance({ ...LIVE, clock_ms: null }, behindBy(0))).toBe(0);
});
