// The history of runs, which anomaly runs and prediction runs share.

import type { Run } from '@portent/contracts';
import type { Database, Sql, Transaction } from '@portent/database';
import { PortentError } from '@portent/errors';
import { stableId } from '@portent/hashing';
import { endBy, type Grid, startOf } from '@portent/project';
import { isoTime } from '@portent/time';

export interface RunRow {
  number: number;
  run_id: string;
  model_id: string;
  entity: string;
  due_ms: number;
  window_ms: number;
  grid: Grid | null;
  report: Run;
  published: boolean;
}

interface NewRun {
  /** Set from `nextRunNumber` if the run's rows were stored before the run itself. */
  number?: number;
  run: Run;
  kind: 'scores' | 'predictions';
  entity: string;
  grid?: Grid;
  shadow?: number;
  isLate?: boolean;
  hasRows: boolean;
}

/** The id is deterministic, so it is the same when a crash makes the schedule repeat the run. */
export function scheduledRunId({ name }: { name: string }, dueMs: number): string {
  return stableId('run', name, dueMs);
}

export function withRunsLock<Result>(
  database: Database,
  { name }: { name: string },
  work: (transaction: Transaction) => Promise<Result>,
): Promise<Result> {
  return database.exclusively(`runs of ${name}`, work);
}

/** The times of a run that ends now. */
export function timesOf(dueMs: number, startMs: number, readyAtMs?: number) {
  const endMs = Date.now();
  return {
    due_at: isoTime(dueMs),
    started_at: isoTime(startMs),
    finished_at: isoTime(endMs),
    duration_ms: endMs - startMs,
    delay_ms: readyAtMs === undefined ? null : Math.max(0, endMs - readyAtMs),
  } satisfies Partial<Run>;
}

export function noRelease(model: string): PortentError {
  return new PortentError(
    'conflict',
    `${model} has no released version. Push one with "portent models push --stage release".`,
  );
}

export async function findRun(sql: Sql, runId: string): Promise<RunRow | undefined> {
  return (await sql.query<RunRow>('SELECT * FROM batch_scoring.runs WHERE run_id = $1', [runId]))[0];
}

export async function nextRunNumber(sql: Sql): Promise<number> {
  const text = "SELECT nextval(pg_get_serial_sequence('batch_scoring.runs', 'number')) AS number";
  return (await sql.query<{ number: number }>(text))[0].number;
}

/** Returns its number. */
export async function insertRun(sql: Sql, stored: NewRun): Promise<number> {
  const { run, kind, entity, grid, shadow, isLate = false, hasRows, number = await nextRunNumber(sql) } = stored;
  const lastEndMs = grid ? endBy(grid, Date.parse(run.due_at)) : 0;
  const isPublished = !hasRows || shadow !== undefined;
  await sql.query(
    `INSERT INTO batch_scoring.runs (number, run_id, model_id, kind, entity, due_ms, window_ms, shadow, late, report, published, grid)
     VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)`,
    [
      number,
      run.run_id,
      run.model_id,
      kind,
      entity,
      Date.parse(run.due_at),
      grid ? lastEndMs - startOf(grid, lastEndMs) : 0,
      shadow,
      isLate,
      run,
      isPublished,
      grid?.timezone && grid,
    ],
  );
  return number;
}

export function markPublished(runs: RunRow[], sql: Sql): Promise<unknown> {
  return sql.query('UPDATE batch_scoring.runs SET published = true WHERE number = ANY($1)', [
    runs.map((run) => run.number),
  ]);
}
