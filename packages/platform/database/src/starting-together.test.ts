import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { scratchFolder } from '../../../../test/support/portent.ts';
import { Database } from './database.ts';
import { type EmbeddedPostgres, startEmbeddedPostgres } from './embedded/server.ts';
import { migrate } from './migrate.ts';

const folder = scratchFolder();
const started: EmbeddedPostgres[] = [];
afterAll(() => Promise.all(started.map((postgres) => postgres.stop())));

test('of those that start on a new folder at once, one gets it and the others are told so', async () => {
  const refusals: string[] = [];
  await Promise.all(
    [1, 2, 3].map(() =>
      startEmbeddedPostgres(folder).then(
        (postgres) => started.push(postgres),
        (error) => refusals.push(error.message),
      ),
    ),
  );
  expect(refusals).toEqual([1, 2].map(() => expect.stringContaining('Another Portent is using')));
  expect(readdirSync(join(folder, 'postgres')).sort()).toEqual(['data', 'password', 'postgres.log']);
});

test('replicas that migrate at once apply each step once, on a new schema and on an old one', async () => {
  const replicas = Array.from({ length: 12 }, () => new Database(started[0].url));
  const migrations = [
    'CREATE TABLE race.steps (step integer); INSERT INTO race.steps SELECT 1 FROM pg_sleep(0.1)',
    'INSERT INTO race.steps SELECT 2 FROM pg_sleep(0.1)',
  ];
  try {
    for (const count of [1, 2])
      await Promise.all(replicas.map((one) => migrate(one, { name: 'race', migrations: migrations.slice(0, count) })));
    expect(await replicas[0].query('SELECT step FROM race.steps ORDER BY step')).toEqual([{ step: 1 }, { step: 2 }]);
  } finally {
    await Promise.all(replicas.map((one) => one.close()));
  }
});
