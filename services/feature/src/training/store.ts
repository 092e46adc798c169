import { promisify } from 'node:util';
import { gunzipSync, gzip } from 'node:zlib';
import type { TrainingSet } from '@portent/contracts';
import type { Sql } from '@portent/database';
import { Listing } from '@portent/database';
import { PortentError, quote } from '@portent/errors';
import type { FeatureSource } from '@portent/feature-store';
import type { RowBatch } from '@portent/files';
import { DAY_MS } from '@portent/time';

/** Everything needed to rebuild a training set, however the project has changed. */
export interface Definition {
  format: 1;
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

export async function writeInput(sql: Sql, number: number, position: number, batch: RowBatch): Promise<void> {
  const packed = await promisify(gzip)(JSON.stringify(batch), { level: 1 });
  await sql.query('INSERT INTO feature.training_inputs VALUES ($1, $2, $3)', [number, position, packed]);
}

export async function readInput(sql: Sql, number: number, position: number): Promise<RowBatch> {
  const text = 'SELECT rows FROM feature.training_inputs WHERE training_set = $1 AND position = $2';
  const [found] = await sql.query<{ rows: Buffer }>(text, [number, position]);
  if (!found) throw new PortentError('not-found', 'The training set was deleted while it was being read.');
  return JSON.parse(String(gunzipSync(found.rows)));
}
