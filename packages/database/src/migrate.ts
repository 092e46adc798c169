import { PortentError } from '@portent/errors';
import type { Database } from './database.ts';

export interface Schema {
  name: string;
  /** The text of its numbered SQL files, in order. Append only. */
  migrations: string[];
}

/** Brings a schema up to date in one transaction. Safe when every replica starts at once. */
export async function migrate(database: Database, { name, migrations }: Schema): Promise<void> {
  await database.exclusively('migrations', async (sql) => {
    await sql.query(`CREATE SCHEMA IF NOT EXISTS ${name}`);
    await sql.query(`CREATE TABLE IF NOT EXISTS ${name}.migrations (
      version integer PRIMARY KEY,
      applied_at timestamptz NOT NULL DEFAULT now()
    )`);
    const [{ applied }] = await sql.query<{ applied: number }>(`SELECT count(*) AS applied FROM ${name}.migrations`);
    if (applied > migrations.length) {
      throw new PortentError(
        'conflict',
        `A newer Portent wrote this database: its schema "${name}" is at version ${applied}, and this Portent knows ` +
          `${migrations.length}. Run the newer one.`,
      );
    }
    for (let version = applied + 1; version <= migrations.length; version++) {
      await sql.query(migrations[version - 1]);
      await sql.query(`INSERT INTO ${name}.migrations (version) VALUES ($1)`, [version]);
    }
  });
}
