import { expect, test } from 'vitest';
import { readAll } from '../test-support/read-all.ts';

test.each([
  ['a clock without colons or leading zeros', 'Date,Time,a', '20240314,235900,1.5', '20240315,100,2.5'],
  ['a clock of hours and minutes', 'Date,Time,a', '2024-03-14,2359,1.5', '2024-03-15,0001,2.5'],
  ['the day of the year', 'Year,DOY,Hour,a', '2024,74,2359,1.5', '2024,75,1,2.5'],
  ['seconds since 1904', 'Timestamp,a', '3793305540,1.5', '3793305660,2.5'],
  ['.NET ticks', 'Timestamp,a', '638460575400000000,1.5', '638460576600000000,2.5'],
  ['Windows file time', 'Timestamp,a', '133549343400000000,1.5', '133549344600000000,2.5'],
  ["a controller's literals", 'Stamp,a', 'DT#2024-03-14-23:59:00,1.5', 'DT#2024-03-15-00:01:00,2.5'],
  ['intervals', 'Period,a', '14.03.2024 23:59 - 15.03.2024 00:01,1.5', '15.03.2024 00:01 - 15.03.2024 00:03,2.5'],
  ['a clock under a date', 'Date: 2024-03-14\nTime,a', '23:59:00,1.5', '00:01:00,2.5'],
  ['seconds under a start', 'Start time: 2024-03-14 23:59:00\nTime (s),a', '0,1.5', '120,2.5'],
  ['a stopwatch under a start', 'Started: 2024-03-14 23:59:00\nTime,a', '00:00:00,1.5', '00:02:00,2.5'],
])('reads %s', async (_, ...lines) => {
  expect((await readAll(lines)).rows).toEqual([
    ['log', '2024-03-14T23:59', 1.5],
    ['log', '2024-03-15T00:01', 2.5],
  ]);
});

test('adds a column of milliseconds to the time before it, unless it is all that was measured', async () => {
  const logger = await readAll(['Time,ms,a,b', '2024-03-14 10:00:00,0,1.5,2', '2024-03-14 10:00:00,500,1.5,2']);
  expect([logger.names, logger.times[1]]).toEqual([['a', 'b'], '2024-03-14T10:00:00.500Z']);
  expect((await readAll(['Time,ms', '2024-03-14 10:00:00,12', '2024-03-14 10:01:00,15'])).names).toEqual(['ms']);
});

test('asks which way round a start date is', async () => {
  const lines = ['Start: 03/04/2024 10:00', 'Time (s),a', '0,1.5', '60,2.5'];
  await expect(readAll(lines)).rejects.toThrow('--date-order dmy or --date-order mdy');
  expect((await readAll(lines, { dateOrder: 'dmy' })).times).toEqual(['2024-04-03T10:00', '2024-04-03T10:01']);
});

test.each([
  ['the date of an export', 'Exported: 2024-03-14 10:00\nTime (s),a'],
  ['a start, for time without a unit', 'Start: 2024-03-14 10:00\nTime,a'],
])('does not count from %s', async (_, top) => {
  await expect(readAll([top, '0,1.5', '1,2.5', '2,3.5'])).rejects.toThrow('Found no time column');
});

test('says when the times run across the table', async () => {
  const lines = ['Sensor,2024-03-01,2024-03-02,2024-03-03', 'a,1.5,2.5,3.5', 'b,4.5,5.5,6.5'];
  await expect(readAll(lines)).rejects.toThrow('Transpose');
});
