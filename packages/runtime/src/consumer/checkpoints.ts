import type { Database, Transaction } from '@portent/database';
import type { Counts, PartitionHandler } from './handler.ts';

export interface Checkpoint {
  service: string;
  partition: number;
  epoch: number;
  next_offset: number;
  replay_offset: number;
  counts: Counts;
}

/** Takes a partition from whichever process had it. */
export async function claimCheckpoint(
  database: Database,
  service: string,
  partition: number,
): Promise<Checkpoint & { state: Buffer | null }> {
  const [checkpoint] = await database.query<Checkpoint & { state: Buffer | null }>(
    `INSERT INTO runtime.checkpoints AS c (service, partition) VALUES ($1, $2)
     ON CONFLICT (service, partition) DO UPDATE SET epoch = c.epoch + 1 RETURNING *`,
    [service, partition],
  );
  return checkpoint;
}

/** Gives the offset from which the log is still needed. */
export async function saveCheckpoint(
  transaction: Transaction,
  { service, partition, epoch, next_offset, counts }: Checkpoint,
  handler: Pick<PartitionHandler<unknown>, 'save'>,
): Promise<number> {
  const owned = await transaction.query(
    'SELECT FROM runtime.checkpoints WHERE service = $1 AND partition = $2 AND epoch = $3 FOR UPDATE',
    [service, partition, epoch],
  );
  if (owned.length === 0) throw new Error(`another process has taken partition ${partition}`);

  const saved = await handler.save(transaction);
  const replayOffset = Math.min(next_offset, saved.replayOffset ?? next_offset);
  await transaction.query(
    `UPDATE runtime.checkpoints SET next_offset = $3, replay_offset = $4, counts = $5, state = coalesce($6, state)
     WHERE service = $1 AND partition = $2`,
    [service, partition, next_offset, replayOffset, counts, saved.state],
  );
  return replayOffset;
}
