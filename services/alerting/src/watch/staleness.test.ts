import { parseProject } from '@portent/project';
import { floorTo, HOUR_MS, MINUTE_MS } from '@portent/time';
import { expect, test } from 'vitest';
import { markOverdue, overdueMs, stalenessOf } from './staleness.ts';

const { alerts: policy } = parseProject('{ version: 1, name: test, entities: {} }');
const nextDue = (afterMs) => floorTo(afterMs, HOUR_MS) + HOUR_MS;

/** Looks once a minute at an hourly model, and gives the minutes of the wall clock at which its state changed. */
function changes(minutes, clockAt, doneAt) {
  let marks = [];
  let state = 'fresh';
  const found = {};
  for (let minute = 0; minute <= minutes; minute++) {
    const atMs = minute * MINUTE_MS;
    const missingDueMs = nextDue(doneAt(minute) * MINUTE_MS);
    marks = markOverdue(marks, { missingDueMs, nextDue }, { closedMs: clockAt(minute) * MINUTE_MS, atMs });
    expect(marks.length).toBeLessThanOrEqual(400);
    const now = stalenessOf(policy, overdueMs(marks, atMs), false);
    if (now !== state) found[minute] = now;
    state = now;
  }
  return found;
}
const live = (minute) => minute;

test('a missing run is delayed after 15 minutes, falls back after an hour and expires after three', () => {
  expect(changes(400, live, (minute) => (minute < 300 ? 0 : minute))).toEqual({
    75: 'delayed',
    121: 'fallback',
    241: 'expired',
    300: 'fresh',
  });
});

test('a replay is no outage while scoring keeps up by the wall clock, however far apart their clocks are', () => {
  const fast = (minute) => minute * 10_000;
  expect(changes(600, fast, (minute) => fast(minute - 14))).toEqual({});
});

test('scoring that goes on, but always 90 minutes behind, is noticed', () => {
  expect(changes(130, live, (minute) => Math.max(0, minute - 90))).toEqual({ 75: 'delayed', 121: 'fallback' });
});

test('a long outage keeps its start', () => {
  expect(
    changes(
      2000,
      (minute) => minute * 60,
      () => 0,
    ),
  ).toEqual({ 16: 'delayed', 62: 'fallback', 182: 'expired' });
});
