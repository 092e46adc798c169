import type { Database, Transaction } from '@portent/database';
import type { Counts, Saved } from './handler.ts';

const PIECE_BYTES = 1024 * 1024;

export interface Checkpoint {
  service: string;
  partition: number;
  epoch: number;
  next_offset: number;
  replay_offset: number;
  counts: Counts;
}

/** Takes a partition from whichever process had it. */
export function claimCheckpoint(
  database: Database,
  service: string,
  partition: number,
): Promise<{ checkpoint: Checkpoint; state?: Buffer }> {
  return database.transaction(async (sql) => {
    const [checkpoint] = await sql.query<Checkpoint>(
      `INSERT INTO runtime.checkpoints AS c (service, partition) VALUES ($1, $2)
       ON CONFLICT (service, partition) DO UPDATE SET epoch = c.epoch + 1 RETURNING *`,
      [service, partition],
    );
    const pieces = await sql.query<{ bytes: Buffer }>(
      'SELECT bytes FROM runtime.state_pieces WHERE service = $1 AND partition = $2 ORDER BY number',
      [service, partition],
    );
    return { checkpoint, state: pieces.length > 0 ? Buffer.concat(pieces.map(({ bytes }) => bytes)) : undefined };
  });
}

/** Returns the offset from which the log is still needed. */
export async function saveCheckpoint(
  transaction: Transaction,
  { service, partition, epoch, next_offset, counts }: Checkpoint,
  save: (transaction: Transaction) => Promise<Saved>,
): Promise<number> {
  const owned = await transaction.query(
    'SELECT FROM runtime.checkpoints WHERE service = $1 AND partition = $2 AND epoch = $3 FOR UPDATE',
    [service, partition, epoch],
  );
  if (owned.length === 0) throw new Error(`another process has taken partition ${partition}`);

  const saved = await save(transaction);
  const replayOffset = Math.min(next_offset, saved.replayOffset ?? next_offset);
  const pieces = saved.state && inPieces(saved.state);
  for (const [number, bytes] of pieces?.entries() ?? []) {
    await transaction.query(
      `INSERT INTO runtime.state_pieces VALUES ($1, $2, $3, $4)
       ON CONFLICT (service, partition, number) DO UPDATE SET bytes = excluded.bytes`,
      [service, partition, number, bytes],
    );
  }
  await transaction.query(
    `WITH surplus AS (DELETE FROM runtime.state_pieces WHERE service = $1 AND partition = $2 AND number >= $6)
     UPDATE runtime.checkpoints SET next_offset = $3, replay_offset = $4, counts = $5
     WHERE service = $1 AND partition = $2`,
    [service, partition, next_offset, replayOffset, counts, pieces?.length],
  );
  return replayOffset;
}

/** A large state is not copied. */
function inPieces(parts: Buffer[]): Buffer[] {
  if (parts.reduce((bytes, { length }) => bytes + length, 0) <= PIECE_BYTES) return [Buffer.concat(parts)];
  return parts.flatMap((part) =>
    Array.from({ length: Math.ceil(part.length / PIECE_BYTES) }, (_, at) =>
      part.subarray(at * PIECE_BYTES, (at + 1) * PIECE_BYTES),
    ),
  );
}
