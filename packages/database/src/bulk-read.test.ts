import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { scratchFolder } from '../../../test/support/portent.ts';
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
