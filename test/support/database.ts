import { Database, migrate, type Schema } from '@portent/database';
import { afterAll } from 'vitest';
import { startPostgres } from './data-folder.ts';

/** A Postgres with these schemas, for one test file. Await it at the top of the file. */
export async function scratchDatabase(...schemas: Schema[]): Promise<Database> {
  const postgres = await startPostgres();
  const database = new Database(postgres.url);
  afterAll(() => database.close().then(postgres.stop));
  for (const schema of schemas) await migrate(database, schema);
  return database;
}
