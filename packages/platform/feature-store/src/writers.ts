// Live partitions write side by side. What must see none of them half done waits for them, and they for it.
import { type Database, type Sql, shareLock, type Transaction } from '@portent/database';
import { BEFORE_ALL_MS } from '@portent/time';

const LOCK = 'feature writes';

/** A stream's data from before these times may have been deleted. */
export interface Horizons {
  readingsMs: number;
  featuresMs: number;
}

/** A transaction that may write tiles and rows. */
export interface Writing {
  transaction: Transaction;
  generation: number;
  horizonsOf(stream: string): Horizons;
}

export async function joinWriters(transaction: Transaction): Promise<Writing> {
  await shareLock(transaction, LOCK);
  return beginWriting(transaction);
}

/** Live work waits meanwhile, so keep it short. */
export function asOnlyWriter<Result>(database: Database, work: (writing: Writing) => Promise<Result>): Promise<Result> {
  return database.exclusively(LOCK, async (transaction) => work(await beginWriting(transaction)));
}

/** Returns a generation to which no row will be added, and which holds every row that has been committed. */
export function sealGeneration(database: Database): Promise<number> {
  return asOnlyWriter(database, async ({ transaction, generation }) => {
    await transaction.query('UPDATE feature_store.generation SET generation = generation + 1');
    return generation;
  });
}

export async function readHorizons(sql: Sql): Promise<Writing['horizonsOf']> {
  const rows = await sql.query<Horizons & { stream: string }>(
    'SELECT stream, readings_ms AS "readingsMs", features_ms AS "featuresMs" FROM feature_store.horizons',
  );
  return (stream) =>
    rows.find((row) => row.stream === stream) ?? { readingsMs: BEFORE_ALL_MS, featuresMs: BEFORE_ALL_MS };
}

async function beginWriting(transaction: Transaction): Promise<Writing> {
  const [{ generation }] = await transaction.query<{ generation: number }>('SELECT * FROM feature_store.generation');
  return { transaction, generation, horizonsOf: await readHorizons(transaction) };
}
