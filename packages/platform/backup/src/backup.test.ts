import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { EMBEDDED_LOG } from '@portent/bus';
import { Database, keepWeeklyPartitions, migrate, versionOf } from '@portent/database';
import { PLATFORM_SCHEMAS } from '@portent/runtime';
import { readConfig } from '@portent/runtime/config';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startPostgres } from '../../../../test/support/data-folder.ts';
import { eventually, scratchFolder } from '../../../../test/support/portent.ts';
import { backUp } from './back-up.ts';
import { MAGIC } from './format.ts';
import { restore } from './restore.ts';

const WEEK_MS = 7 * 86_400_000;
const FIRST = `
  CREATE TABLE shop.orders (id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, customer text, note jsonb, scan bytea,
    bytes integer GENERATED ALWAYS AS (length(scan)) STORED);
  CREATE TABLE shop.lines (order_id bigint REFERENCES shop.orders, "order" float8[]);
  CREATE TABLE shop.events (at bigint) PARTITION BY RANGE (at);
  CREATE TABLE shop.audit (text text);
  INSERT INTO shop.audit VALUES (gen_random_uuid());
  CREATE FUNCTION shop.refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'append-only'; END $$;
  CREATE TRIGGER append_only BEFORE DELETE OR TRUNCATE ON shop.audit EXECUTE FUNCTION shop.refuse();`;
const SECOND = 'ALTER TABLE shop.orders RENAME customer TO buyer';
const shop = (...migrations: string[]) => ({ name: 'shop', migrations });

const folder = scratchFolder();
const path = join(folder, 'shop.backup');
const databases: Database[] = [];
let postgres;
let source: Database;

async function newDatabase(): Promise<Database> {
  const name = `d${databases.length}`;
  await databases[0].query(`CREATE DATABASE ${name}`);
  databases.push(new Database(postgres.url.replace('/postgres?', `/${name}?`)));
  return databases[databases.length - 1];
}

function job(database: Database | undefined, { file = path, schema = shop(FIRST), stop = new AbortController() } = {}) {
  const config = readConfig({ host: '', port: 0, dataDir: join(folder, 'new') }, { DATABASE_URL: database?.url });
  return { path: file, config, schemas: [...PLATFORM_SCHEMAS, schema], signal: stop.signal };
}

function contentsOf(database: Database) {
  return Promise.all(
    ['orders', 'lines', 'events', 'audit'].map((table) =>
      database.query(`SELECT tableoid::regclass::text AS part, md5(t::text) FROM shop.${table} t ORDER BY 1, 2`),
    ),
  );
}

beforeAll(async () => {
  postgres = await startPostgres(join(folder, 'server'));
  databases.push(new Database(postgres.url));
  source = await newDatabase();
  for (const schema of [...PLATFORM_SCHEMAS, EMBEDDED_LOG, shop(FIRST)]) await migrate(source, schema);
  await keepWeeklyPartitions(source, 'shop.events', 100 * WEEK_MS);
  await source.query(`INSERT INTO runtime.deployment VALUES (true, 'embedded', 'portent', 2);
    INSERT INTO shop.orders (customer, note, scan) VALUES ('Zoë', '{"a": 1}', repeat('scan', 900000)::bytea), (NULL, NULL, '');
    INSERT INTO shop.lines VALUES (2, '{NaN,-0,1e-320}');
    INSERT INTO shop.events VALUES (-5), (${99 * WEEK_MS}), (${102 * WEEK_MS})`);
  await backUp(job(source), '1.0.0');
});
afterAll(async () => {
  for (const database of databases) await database.close();
  await postgres.stop();
});

test('rows, partitions, sequences, keys and triggers come back, and seeded rows are not doubled', async () => {
  const copy = await newDatabase();
  await restore(job(copy));
  expect(await contentsOf(copy)).toEqual(await contentsOf(source));
  expect(await copy.query('INSERT INTO shop.orders DEFAULT VALUES RETURNING id')).toEqual([{ id: 3 }]);
  await expect(copy.query('INSERT INTO shop.lines VALUES (9)')).rejects.toThrow('foreign key');
  await expect(copy.query('DELETE FROM shop.audit')).rejects.toThrow('append-only');
  expect(statSync(path).mode & 0o777).toBe(0o600);
  await expect(restore(job(copy))).rejects.toThrow('The database is not empty');
});

test('a later release restores the schema as it was and migrates on, and an earlier one refuses its backup', async () => {
  const [copy, schema, file] = [await newDatabase(), shop(FIRST, SECOND), join(folder, 'later.backup')];
  await restore(job(copy, { schema }));
  expect(await versionOf(copy, schema)).toBe(1);
  await migrate(copy, schema);
  expect(await copy.query('SELECT buyer FROM shop.orders WHERE id = 1')).toEqual([{ buyer: 'Zoë' }]);

  await expect(backUp(job(copy, { file }), '1.0.0')).rejects.toThrow('A newer Portent wrote this database');
  await backUp(job(copy, { file, schema }), '2.0.0');
  await expect(restore(job(undefined, { file }))).rejects.toThrow(
    /A newer Portent \(2.0.0\) wrote .*"shop" is at version 2/,
  );
});

test.each<[string, (bytes: Buffer) => Buffer | string]>([
  ['its end is missing', (bytes) => bytes.subarray(0, -1)],
  ['its end is missing', (bytes) => bytes.subarray(0, 20)],
  ['its checksum does not match', (bytes) => bytes.fill(bytes[99] ^ 1, 99, 100)],
  ['its format is 2', (bytes) => bytes.fill(2, MAGIC.length, MAGIC.length + 1)],
  ['not a Portent backup', () => 'PGDMP'],
  ['is empty', () => ''],
])('a file is refused before anything is made: %s', async (cause, change) => {
  const file = join(folder, 'changed.backup');
  writeFileSync(file, change(readFileSync(path)));
  await expect(restore(job(undefined, { file }))).rejects.toThrow(cause);
  expect(existsSync(join(folder, 'new'))).toBe(false);
});

test('a restore that fails at its last table leaves an empty database, or no folder', async () => {
  const [copy, schema] = [await newDatabase(), shop(`${FIRST} ALTER TABLE shop.orders ALTER customer SET NOT NULL`)];
  await expect(restore(job(copy, { schema }))).rejects.toThrow('Nothing was restored');
  expect(await copy.query("SELECT FROM pg_namespace WHERE nspname IN ('shop', 'runtime', 'bus')")).toEqual([]);
  await expect(restore(job(undefined, { schema }))).rejects.toThrow('Nothing was restored');
  expect(existsSync(join(folder, 'new'))).toBe(false);
});

test('a backup that is interrupted leaves the one before, and none replaces another kind of file', async () => {
  const [before, names, stop] = [readFileSync(path), readdirSync(folder), new AbortController()];
  stop.abort();
  await expect(backUp(job(source, { stop }), '1.0.0')).rejects.toThrow('interrupted');
  expect(readFileSync(path).equals(before)).toBe(true);
  expect(readdirSync(folder)).toEqual(names);
  const file = join(folder, 'portent.yaml');
  writeFileSync(file, 'version: 1');
  await expect(backUp(job(source, { file }), '1.0.0')).rejects.toThrow('exists and is not a backup');
});

test('a partition that is being emptied is in the backup as its transaction left it', async () => {
  const file = join(folder, 'during.backup');
  const { taken } = await source.transaction(async (sql) => {
    await sql.query("TRUNCATE shop.events_99; INSERT INTO shop.audit VALUES ('emptied')");
    const taken = backUp(job(source, { file }), '1.0.0');
    await eventually(
      'the backup to wait',
      async () => (await source.query('SELECT FROM pg_locks WHERE NOT granted')).length,
    );
    return { taken };
  });
  await taken;
  const copy = await newDatabase();
  await restore(job(copy, { file }));
  expect(await contentsOf(copy)).toEqual(await contentsOf(source));
});
