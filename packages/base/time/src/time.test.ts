import fc from 'fast-check';
import { expect, test } from 'vitest';
import { afterSpan, formatDuration, parseDuration } from './duration.ts';
import { parseInstant } from './instant.ts';

test.each([
  ['2024-05-01T12:00:00.1234567+0230', 'UTC', '2024-05-01T09:30:00.123Z'],
  ['2024-05-01 12:00', 'America/New_York', '2024-05-01T16:00:00.000Z'],
  ['2024-05-01', '+01:00', '2024-04-30T23:00:00.000Z'],
  ['2024-10-27 02:30:00', 'Europe/Berlin', '2024-10-27T00:30:00.000Z'],
  ['2024-10-27 03:30:00', 'Europe/Berlin', '2024-10-27T02:30:00.000Z'],
  ['2024-03-31 02:30:00', 'Europe/Berlin', '2024-03-31T01:30:00.000Z'],
  [202405011400, 'Europe/Berlin', '2024-05-01T12:00:00.000Z'],
  ['20240501', 'UTC', '2024-05-01T00:00:00.000Z'],
  [1714564800.5, 'UTC', '2024-05-01T12:00:00.500Z'],
  ['1714564800000000', 'Europe/Berlin', '2024-05-01T12:00:00.000Z'],
])('%s in %s is %s', (text, zone, expected) => expect(parseInstant(text, zone)).toBe(Date.parse(expected)));

test.each(['2023-02-29T00:00:00Z', '2024-01-01T25:00:00Z', '2024-0x-01T00:00:00Z', '01/02/2024', '', -1, null])(
  '%j is no time',
  (text) => expect(parseInstant(text)).toBeNull(),
);

test('instants and durations survive being written and read', () => {
  fc.assert(
    fc.property(fc.integer({ min: 0, max: 4e12 }), fc.integer({ min: 0, max: 4e10 }), (timeMs, durationMs) => {
      expect(parseInstant(new Date(timeMs).toISOString(), 'Asia/Tokyo')).toBe(timeMs);
      expect(parseDuration(formatDuration(durationMs))).toBe(durationMs);
    }),
    { seed: 81, numRuns: 1000 },
  );
});

test.each([
  ['2023-11-30T23:00:00.000Z', '3 months', '2024-02-29T23:00:00.000Z'],
  ['2024-01-31T00:00:00.000Z', '6 months', '2024-07-31T00:00:00.000Z'],
  ['2024-01-31T00:00:00.000Z', '2w', '2024-02-14T00:00:00.000Z'],
])('%s plus %s is %s', (from, span, to) => {
  expect(afterSpan(Date.parse(from), span)).toBe(Date.parse(to));
});
