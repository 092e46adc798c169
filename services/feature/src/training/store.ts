import { chunksOf, prefetching } from '@portent/collections';
import type { TrainingSet } from '@portent/contracts';
import type { BulkSql, Sql } from '@portent/database';
import { Listing } from '@portent/database';
import { PortentError, quote } from '@portent/errors';
import type { FeatureSource } from '@portent/feature-store';
import { DAY_MS } from '@portent/time';
import { type InputBatch, unpackInput } from './input-batch.ts';

const BATCHES_IN_QUERY = 8;

/** Everything needed to rebuild a training set, however the project has changed. */
export interface Definition {
  /** The form in which its input is stored. */
  format: 1 | 2;
  set: TrainingSet;
  /** The input's column that holds the time, if one does. */
  timeAt?: number;
  /** How many batches its input is stored in. */
  batches: number;
  /** The source of each of the set's look-ups. */
  sources: { source: FeatureSource; generation: number }[];
}

export interface Stored {
  number: number;
  definition: Definition;
}

export async function beginTrainingSet(sql: Sql, id: string): Promise<number> {
  const text = 'INSERT INTO feature.training_sets (training_set_id) VALUES ($1) RETURNING number';
  return (await sql.query<Stored>(text, [id]))[0].number;
}

export async function saveDefinition(sql: Sql, { number, definition }: Stored): Promise<void> {
  await sql.query('UPDATE feature.training_sets SET definition = $2 WHERE number = $1', [number, definition]);
}

export async function deleteTrainingSet(sql: Sql, number: number): Promise<void> {
  await sql.query('DELETE FROM feature.training_sets WHERE number = $1', [number]);
}

export function trainingSets(sql: Sql): Listing<Stored> {
  return new Listing<Stored>(sql, 'feature.training_sets').add('definition IS NOT NULL');
}

export async function getTrainingSet(sql: Sql, id: string): Promise<Stored> {
  const stored = await trainingSets(sql).add('training_set_id = ?', id).first();
  if (stored) return stored;
  throw new PortentError(
    'not-found',
    `There is no training set ${quote(id)}. "portent training-set --list" shows them.`,
  );
}

/** Expires training sets by the wall clock, and removes sets that a crash left half recorded. */
export async function expireTrainingSets(sql: Sql, keepMs: number): Promise<void> {
  await sql.query(
    `DELETE FROM feature.training_sets
     WHERE 1000 * extract(epoch FROM now() - created_at) > CASE WHEN definition IS NULL THEN $2::float8 ELSE $1::float8 END`,
    [keepMs, DAY_MS],
  );
}

export async function writeInput(sql: Sql, number: number, position: number, packed: Buffer): Promise<void> {
  await sql.query('INSERT INTO feature.training_inputs VALUES ($1, $2, $3)', [number, position, packed]);
}

/** The input's batches, in order. */
export async function* readInput(sql: BulkSql, { number, definition }: Stored): AsyncGenerator<InputBatch> {
  const text =
    'SELECT rows FROM feature.training_inputs WHERE training_set = $1 AND position = ANY($2) ORDER BY position';
  const read = async (positions: number[]) => {
    const found = await sql.bulkRead(['bytea'], text, [number, positions]);
    if (found.length === positions.length) return found;
    throw new PortentError('not-found', 'The training set was deleted while it was being read.');
  };
  const positions = Array.from({ length: definition.batches }, (_, position) => position);
  for await (const found of prefetching(chunksOf(positions, BATCHES_IN_QUERY), read))
    for (const [packed] of found) yield unpackInput(packed, definition.format);
}
