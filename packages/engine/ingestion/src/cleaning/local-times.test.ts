import { expect, test } from 'vitest';
import { LocalTimes } from './local-times.ts';

const utc = (time: string) => Date.parse(`2024-10-27T${time}Z`);
const read = (times: LocalTimes, local: string, entity = 'a') =>
  new Date(times.toUtc(utc(local), 'Europe/Berlin', entity)).toISOString().slice(11, 16);

test.each([
  ['00:30', '00:30'],
  ['01:10', '00:30'],
  ['01:28', '01:30'],
  ['01:31', '01:30'],
])('02:30 in the repeated hour, arriving live at %s UTC, is %s UTC', (arrival, expected) => {
  expect(read(new LocalTimes({ arrivalMs: utc(arrival), watermarkMs: null }), '02:30')).toBe(expected);
});

test("in one upload each entity's own order decides, whenever it arrives", () => {
  const times = new LocalTimes({ arrivalMs: utc('02:05'), watermarkMs: utc('02:05') });
  const night = ['01:50', '02:10', '02:50', '02:45', '02:10', '02:50'];
  for (const entity of ['a', 'b'])
    expect(night.map((local) => read(times, local, entity))).toEqual([
      '23:50',
      '00:10',
      '00:50',
      '00:45',
      '01:10',
      '01:50',
    ]);
});
