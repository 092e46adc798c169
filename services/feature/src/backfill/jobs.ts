import type { Backfill } from '@portent/contracts';
import type { Sql } from '@portent/database';
import { isoTime } from '@portent/time';

/** A backfill's position. It commits with each step's writes, so any replica can continue from it. */
export interface Progress {
  entities_done: number;
  readings: number;
  rows_written: number;
  after_id: string;
  part_id: string | null;
  part_ms: number | null;
  part_share: number;
  part_state: Buffer | null;
}

export interface Job extends Progress, Omit<Backfill, 'from' | 'progress' | 'started_at' | 'finished_at'> {
  definition_ids: number[];
  from_ms: number | null;
  started_at: Date;
  finished_at: Date | null;
}

export const RUNNING = "SELECT * FROM feature.backfills WHERE status = 'running' ORDER BY backfill_id";

export function runningBackfills(sql: Sql): Promise<Job[]> {
  return sql.query(RUNNING);
}

export async function insertBackfill(
  sql: Sql,
  job: Pick<Job, 'stream' | 'views' | 'fields' | 'definition_ids' | 'from_ms' | 'entities'>,
): Promise<Job> {
  const [inserted] = await sql.query<Job>(
    `INSERT INTO feature.backfills (stream, views, fields, definition_ids, from_ms, entities)
     VALUES ($1, $2, $3, $4, $5, $6) RETURNING *`,
    [job.stream, job.views, job.fields, job.definition_ids, job.from_ms, job.entities],
  );
  return inserted;
}

export async function saveProgress(sql: Sql, id: number, progress: Progress): Promise<void> {
  const { entities_done, readings, rows_written, after_id, part_id, part_ms, part_share, part_state } = progress;
  await sql.query(
    `UPDATE feature.backfills SET entities_done = $2, entities = greatest(entities, $2), readings = $3, rows_written = $4,
       after_id = $5, part_id = $6, part_ms = $7, part_share = $8, part_state = $9, error = NULL
     WHERE backfill_id = $1 AND status = 'running'`,
    [id, entities_done, readings, rows_written, after_id, part_id, part_ms, part_share, part_state],
  );
}

/** Leaves a job that has ended unchanged. */
export async function setStatus(sql: Sql, id: number, status: Job['status'], error: string | null): Promise<void> {
  await sql.query(
    `UPDATE feature.backfills SET status = $2, error = $3, finished_at = CASE WHEN $2 <> 'running' THEN now() END
     WHERE backfill_id = $1 AND status = 'running'`,
    [id, status, error],
  );
}

export function presentBackfill(job: Job): Backfill {
  const { backfill_id, stream, views, fields, status, entities, entities_done, readings, rows_written, error } = job;
  return {
    ...{ backfill_id, stream, views, fields, status, entities, entities_done },
    from: job.from_ms === null ? null : isoTime(job.from_ms),
    progress: status === 'succeeded' ? 1 : Math.min(1, (entities_done + job.part_share) / Math.max(1, entities)),
    ...{ readings, rows_written, error },
    started_at: job.started_at.toISOString(),
    finished_at: job.finished_at?.toISOString() ?? null,
  };
}
