import { expect, test } from 'vitest';
import type { ReadOptions } from '../options.ts';
import { openReadings } from '../readings.ts';
import { minutes, readAll, upload } from '../test-support/read-all.ts';

/** How far the reader looked through a file before giving its readings; 0 when its first rows were enough. */
async function surveyed(lines: string[], options: ReadOptions = {}): Promise<number> {
  let farthest = 0;
  const onSurvey = (fraction: number) => {
    farthest = Math.max(farthest, fraction);
  };
  await openReadings(upload(lines), { ...options, onSurvey });
  return farthest;
}

const threeDecimals = (time: string) => `${time.replace(/(\d+)-(\d+)-(\d+)T/, '$3.$2.$1 ')};20,123`;

test('three decimals after a point need no survey in a file parted by commas', async () => {
  expect(await surveyed(['time,a', ...minutes(5000, (time) => `${time},20.123`)])).toBe(0);
});

test('three decimals after a comma are surveyed, unless the mark is given', async () => {
  const lines = ['time;a', ...minutes(5000, threeDecimals)];
  expect(await surveyed(lines, { dateOrder: 'dmy' })).toBe(1);
  expect(await surveyed(lines, { decimal: ',', dateOrder: 'dmy' })).toBe(0);
});

test('a late number settles what the first rows leave open', async () => {
  const { values } = await readAll([
    'time;a',
    ...minutes(5000, (time, at) => `${time};${at < 4999 ? '20,123' : '1.5'}`),
  ]);
  expect([values[0], values[4999]]).toEqual([[20_123], [1.5]]);
});

test('the survey of doubtful numbers has an end', async () => {
  expect(await surveyed(['time;a', ...minutes(40_000, threeDecimals)])).toBeLessThan(0.8);
});

test('a remark that is new on every row is not followed to the end', async () => {
  expect(await surveyed(['time,a,remark', ...minutes(20_000, (time, at) => `${time},1.5,job ${at}`)])).toBeLessThan(
    0.5,
  );
});

test('a regular midnight settles the order of dates', async () => {
  const dayFirst = (time: string) => `${time.slice(8, 10)}/03/2024 ${time.slice(11, 16)}`;
  const lines = ['time,a', ...minutes(15_000, (time) => `${dayFirst(time)},1.5`)];
  expect(await surveyed(lines)).toBeLessThan(0.5);
  expect((await readAll(lines)).times.at(-1)).toBe('2024-03-11T09:59');
});
