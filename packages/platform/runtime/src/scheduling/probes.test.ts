import { Database } from '@portent/database';
import { pino } from 'pino';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { startPostgres } from '../../../../../test/support/data-folder.ts';
import { Health } from '../health.ts';
import { Probes } from './probes.ts';
import { Scope } from './scope.ts';

const DUE = 'SELECT FROM jobs WHERE name = $1 AND due <= $2';
let postgres;
let database;
beforeAll(async () => {
  postgres = await startPostgres();
  database = new Database(postgres.url);
  await database.query("CREATE TABLE jobs (name text, due integer); INSERT INTO jobs VALUES ('a', 5), ('$1', 9)");
});
afterAll(async () => {
  await database.close();
  await postgres.stop();
});

test('probes of one moment share a query, and each gets its own answer', async () => {
  const probes = new Probes(database);
  const prepared = vi.spyOn(database, 'prepared');
  const asked = [[DUE, 'a', 4], ['SELECT FROM jobs'], [DUE, '$1', 9], ['SELECT WHERE $1 > 2', 1], [DUE, 'a', 5]];
  expect(await Promise.all(asked.map((probe) => probes.finds(probe)))).toEqual([false, true, true, false, true]);
  expect(prepared).toHaveBeenCalledTimes(1);
});

test('any number of different probes are answered', async () => {
  const probes = new Probes(database);
  for (let due = 0; due < 70; due++)
    expect(await probes.finds([`SELECT FROM jobs WHERE due = ${due}`])).toBe(due === 5 || due === 9);
});

test('a task waits for its probe, and runs when that fails, so that the failure shows', async () => {
  const health = new Health(pino({ level: 'silent' }));
  const scope = new Scope(health, new Probes(database));
  const probe = vi.fn(() => [DUE, 'b', 1]);
  const task = vi.fn(() => database.query('SELECT FROM jobs'));
  scope.every(10, 'working', task, probe);
  await expect.poll(() => probe.mock.calls.length, { timeout: 60_000 }).toBeGreaterThan(3);
  expect(task).not.toHaveBeenCalled();

  await database.query("INSERT INTO jobs VALUES ('b', 1)");
  await expect.poll(() => task.mock.calls.length, { timeout: 60_000 }).toBeGreaterThan(0);
  await database.query('DROP TABLE jobs');
  await expect.poll(() => health.error, { timeout: 60_000 }).toBe('working: relation "jobs" does not exist');
  await scope.stop();
});
