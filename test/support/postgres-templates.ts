// Creating and migrating a Postgres takes seconds of processor time, and copying one takes a tenth of a second.
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { Database, migrate, startEmbeddedPostgres } from '@portent/database';
import { SCHEMAS } from '@portent/server';
import { scratchFolder, startPostgres } from './data-folder.ts';

/** Makes the data folders that `copyPostgres` copies. */
export async function createTemplates(): Promise<void> {
  const folder = scratchFolder();
  await (await startEmbeddedPostgres(join(folder, 'empty'))).stop();
  // Tests kill processes but never the machine, so what has reached the system's cache is safe.
  appendFileSync(join(folder, 'empty/postgres/data/postgresql.conf'), 'fsync = off\nwal_init_zero = off\n');
  process.env.TEST_POSTGRES_TEMPLATES = folder;

  const postgres = await startPostgres(join(folder, 'migrated'));
  const database = new Database(postgres.url);
  for (const schema of SCHEMAS) await migrate(database, schema);
  await database.close();
  await postgres.stop();
}
