import { expect, onTestFinished, test } from 'vitest';
import { startPostgres } from '../../../../test/support/data-folder.ts';
import { Database } from './database.ts';
import { expireRows, horizonOf } from './expiry.ts';
import { keepWeeklyPartitions, WEEK_MS } from './weekly-partitions.ts';

test('a long retention moves by whole weeks and never keeps less than it says', () => {
  expect(horizonOf(10.5 * WEEK_MS, 4 * WEEK_MS)).toBe(6 * WEEK_MS);
  expect(horizonOf(10.5 * WEEK_MS, WEEK_MS)).toBe(9.5 * WEEK_MS);
  expect(horizonOf(10.5 * WEEK_MS, Number.POSITIVE_INFINITY)).toBe(Number.MIN_SAFE_INTEGER);
});

test("expired weeks are dropped, but not while they hold another's rows, and old times stay welcome", async () => {
  const postgres = await startPostgres();
  const database = new Database(postgres.url);
  onTestFinished(() => database.close().then(postgres.stop));
  await database.query('CREATE TABLE public.t (owner integer, at bigint) PARTITION BY RANGE (at)');
  await keepWeeklyPartitions(database, 't', 105 * WEEK_MS);
  const add = (owner: number, week: number) => database.query('INSERT INTO t VALUES ($1, $2)', [owner, week * WEEK_MS]);
  for (const week of [3, 101, 102, 103, 104, 104.75]) await add(1, week);
  await add(2, 103);
  const expire = (...horizons) =>
    expireRows(
      database,
      { table: 't', key: 'owner', time: 'at' },
      horizons.map(([key, week]) => ({ keys: [key], beforeMs: week * WEEK_MS })),
    );
  const state = async () => [
    (await database.query('SELECT * FROM t ORDER BY at')).map(({ owner, at }) => `${owner}@${at / WEEK_MS}`),
    (await database.query("SELECT min(inhrelid::regclass::text) FROM pg_inherits WHERE inhparent = 't'::regclass"))[0]
      .min,
  ];

  await expire([1, 104.5], [2, 100]);
  expect(await state()).toEqual([['2@103', '1@104.75'], 't_102']);
  await expire([1, 104.5], [2, 104]);
  await add(1, 3);
  expect(await state()).toEqual([['1@3', '1@104.75'], 't_103']);
});
