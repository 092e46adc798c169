import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { eventually, scratchFolder } from '../../../test/support/portent.ts';
import { Database, startEmbeddedPostgres } from './index.ts';

let postgres;
let database: Database;
beforeAll(async () => {
  postgres = await startEmbeddedPostgres(scratchFolder());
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
