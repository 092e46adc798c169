import { parseProject } from '@portent/project';
import { DAY_MS, MINUTE_MS } from '@portent/time';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { lastDue, nextDueInStream } from './due-times.ts';

const scheduleOf = (cron: string) =>
  parseProject(
    `{ version: 1, name: p, entities: { e: {} }, models: { m: { entity: e, schedule: "${cron}" } } }`,
  ).entityModels.get('m').schedule;
const START_MS = Date.UTC(2024, 0, 1);

test('the last due time is the one that stepping through them all ends at', () => {
  const schedules = ['0 2 * * *', '*/50 3 * * 1', '0 0 29 2 *'].map(scheduleOf);
  const minutes = fc.integer({ min: 0, max: 70 * 24 * 60 });
  fc.assert(
    fc.property(fc.constantFrom(...schedules), minutes, minutes, (schedule, start, length) => {
      const afterMs = START_MS + start * MINUTE_MS;
      const throughMs = schedule.next(afterMs) + length * MINUTE_MS;
      let expected = afterMs;
      while (schedule.next(expected) <= throughMs) expected = schedule.next(expected);
      expect(lastDue(schedule, afterMs, throughMs)).toBe(expected);
    }),
    { seed: 8, numRuns: 40 },
  );
});

test("a stream's quiet nights all have their run, unless its clock has leapt", () => {
  const nightly = scheduleOf('0 0 * * *');
  expect(nextDueInStream(nightly, START_MS, START_MS + 100 * DAY_MS)).toBe(START_MS + DAY_MS);
  expect(nextDueInStream(nightly, START_MS, START_MS + 101.5 * DAY_MS)).toBe(START_MS + 101 * DAY_MS);
  expect(nextDueInStream(scheduleOf('* * * * *'), START_MS, START_MS + 3000 * DAY_MS)).toBe(START_MS + 3000 * DAY_MS);
});
