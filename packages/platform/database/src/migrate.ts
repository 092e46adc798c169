import { PortentError } from '@portent/errors';
import type { Database, Sql } from './database.ts';

export interface Schema {
  name: string;
  /** The text of its numbered SQL files, in order. Append only. */
  migrations: string[];
}

/** Brings a schema up to date in one transaction. Safe when every replica starts at once. */
export function migrate(database: Database, schema: Schema): Promise<void> {
  return database.transaction((transaction) => migrateWithin(transaction, schema));
}

/** Keeps all other migrations out until the transaction ends. */
export async function lockMigrations(transaction: Sql): Promise<void> {
  await transaction.query("SELECT pg_advisory_xact_lock(hashtextextended('portent migrations', 0))");
}

export async function migrateWithin(transaction: Sql, schema: Schema, to = schema.migrations.length): Promise<void> {
  const { name, migrations } = schema;
  await lockMigrations(transaction);
  // Even with IF NOT EXISTS, creating takes a right that a role which was given its schemas need not have.
  const [{ found }] = await transaction.query('SELECT to_regnamespace($1) AS found', [name]);
  if (!found) await transaction.query(`CREATE SCHEMA IF NOT EXISTS ${name}`);
  await transaction.query(`CREATE TABLE IF NOT EXISTS ${name}.migrations (
    version integer PRIMARY KEY,
    applied_at timestamptz NOT NULL DEFAULT now()
  )`);
  for (let version = (await versionOf(transaction, schema)) + 1; version <= to; version++) {
    await transaction.query(migrations[version - 1]);
    await transaction.query(`INSERT INTO ${name}.migrations (version) VALUES ($1)`, [version]);
  }
}

/**
 * Returns the number of the schema's migrations that have been applied. Refuses a database that is newer than the code.
 */
export async function versionOf(sql: Sql, { name, migrations }: Schema): Promise<number> {
  if (!(await hasTable(sql, `${name}.migrations`))) return 0;
  const [{ applied }] = await sql.query<{ applied: number }>(`SELECT count(*) AS applied FROM ${name}.migrations`);
  if (applied <= migrations.length) return applied;
  throw new PortentError(
    'conflict',
    `A newer Portent wrote this database: its schema "${name}" is at version ${applied}, and this Portent knows ` +
      `${migrations.length}. Run the newer one.`,
  );
}

export async function hasTable(sql: Sql, table: string): Promise<boolean> {
  const [{ found }] = await sql.query('SELECT to_regclass($1) AS found', [table]);
  return found !== null;
}
