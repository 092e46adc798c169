import fc from 'fast-check';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { startPostgres } from '../../../../test/support/data-folder.ts';
import { eventually } from '../../../../test/support/portent.ts';
import { Database } from './database.ts';

let postgres;
let database: Database;
beforeAll(async () => {
  postgres = await startPostgres();
  database = new Database(postgres.url);
});
afterAll(async () => {
  await database.close();
  await postgres.stop();
});

const activityOf = async (pid) =>
  (await database.query('SELECT state, state_change::text FROM pg_stat_activity WHERE pid = $1', [pid]))[0];

test('a transaction in which the process only computes is never idle for as long as Postgres allows', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
  await database.transaction(async (sql) => {
    const [{ pid, limit }] = await sql.query(
      "SELECT pg_backend_pid() AS pid, setting::integer AS limit FROM pg_settings WHERE name = 'idle_in_transaction_session_timeout'",
    );
    for (let round = 0; round < 3; round++) {
      const before = await activityOf(pid);
      vi.advanceTimersByTime(limit / 2);
      await eventually('a sign of life', async () => {
        const now = await activityOf(pid);
        return now.state === 'idle in transaction' && now.state_change !== before.state_change;
      });
      await sql.query('SELECT');
    }
  });
  expect(vi.getTimerCount()).toBe(0);
});

test('a transaction that Postgres ends between two queries fails with the reason', async () => {
  const work = database.transaction(async (sql) => {
    const [{ pid }] = await sql.query('SELECT pg_backend_pid() AS pid');
    await sql.query('SET LOCAL idle_in_transaction_session_timeout = 1');
    await eventually('its end', async () => !(await activityOf(pid)));
    await database.query('SELECT');
    await sql.query('SELECT');
  });
  await expect(work).rejects.toMatchObject({ message: expect.stringContaining('idle-in-transaction timeout') });
});

test('any text and any safe integer comes back as it was given', async () => {
  const pieces = fc.constantFrom("'", '"', '\\', '$1', '$&', '{', '}', ',', ' ', 'NULL', ');--', 'ü', '😀', '\n');
  const text = fc.array(pieces).map((some) => some.join(''));
  const sql = 'SELECT one, $2::text, $3::bigint FROM unnest($1::text[]) one';
  await fc.assert(
    fc.asyncProperty(fc.array(text), text, fc.maxSafeInteger(), async (list, alone, number) => {
      const rows = await database.bulkRead(['text', 'text', 'bigint'], sql, [list, alone, number]);
      expect(rows).toEqual(list.map((one) => [one, alone, number]));
    }),
    { seed: 1, numRuns: 100 },
  );
});

test('reads each type and null, refuses a wrong type, and goes on after a query that fails midway', async () => {
  const sql = "SELECT true, -7, -0.5::float8, '\\x00ff'::bytea, NULL::bigint";
  const failing = 'SELECT 1 / (9999 - n) FROM generate_series(1, 9999) n';
  await expect(database.bulkRead(['integer'], failing, [])).rejects.toThrow('division by zero');
  await expect(database.transaction((one) => one.bulkRead(['integer'], failing, []))).rejects.toThrow('by zero');
  await expect(database.bulkRead(['bigint'], 'SELECT 1', [])).rejects.toThrow('no bigint');
  expect(await database.bulkRead(['boolean', 'integer', 'float8', 'bytea', 'bigint'], sql, [])).toEqual([
    [true, -7, -0.5, Buffer.from([0, 255]), null],
  ]);
});
