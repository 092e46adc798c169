// The history of runs, which anomaly runs and prediction runs share.

import type { Run } from '@portent/contracts';
import type { Sql } from '@portent/database';
import { PortentError } from '@portent/errors';
import { stableId } from '@portent/hashing';
import { endBy, type Grid, startOf } from '@portent/project';
import { isoTime } from '@portent/time';
import type { ActiveRun, RunRow } from './run-kind.ts';

interface NewRun {
  report: Run;
  kind: 'scores' | 'predictions';
  entity: string;
  grid?: Grid;
  isLate?: boolean;
  hasRows: boolean;
}

/** The id is deterministic, so it is the same when a crash makes the schedule repeat the run. */
export function scheduledRunId({ name }: { name: string }, dueMs: number): string {
  return stableId('run', name, dueMs);
}

/** The lock that a run's coordinator holds, so that a model's runs follow one another. */
export function runsLockOf(model: string): string {
  return `runs of ${model}`;
}

/** The report of a run that ends now, as it is if the run has no results. */
export function emptyReport({ job, startedMs, attempts }: ActiveRun): Run {
  const endMs = Date.now();
  return {
    run_id: job.runId,
    model_id: job.model,
    model_version: job.version,
    deployment_mode: job.shadow === undefined ? 'production' : 'shadow',
    trigger: job.trigger,
    status: 'skipped',
    due_at: isoTime(job.dueMs),
    started_at: isoTime(startedMs),
    finished_at: isoTime(endMs),
    duration_ms: endMs - startedMs,
    delay_ms: job.readyAtMs === undefined ? null : Math.max(0, endMs - job.readyAtMs),
    attempts,
    scored: 0,
    flagged: 0,
    skipped: {},
    coverage: null,
    error: null,
  };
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

export async function insertRun(sql: Sql, { number, job: { shadow } }: ActiveRun, stored: NewRun): Promise<void> {
  const { report: run, kind, entity, grid, isLate = false, hasRows } = stored;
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
}

export function markPublished(runs: RunRow[], sql: Sql): Promise<unknown> {
  return sql.query('UPDATE batch_scoring.runs SET published = true WHERE number = ANY($1)', [
    runs.map((run) => run.number),
  ]);
}
