import { mapYielding } from '@portent/collections';
import type { Contribution, Run, Score } from '@portent/contracts';
import type { Transaction } from '@portent/database';
import { stableId } from '@portent/hashing';
import type { View } from '@portent/project';
import { startOf } from '@portent/project';
import type { Scored } from '@portent/scoring';
import { isoTime } from '@portent/time';
import { insertRun, type RunRow } from './stored-runs.ts';

const SCORE_COLUMNS = {
  run: 'bigint',
  entity_id: 'text',
  cohort: 'text',
  window_end_ms: 'bigint',
  score: 'float8',
  flag: 'boolean',
  threshold: 'float8',
  granularity: 'text',
  completeness: 'float8',
  contributors: 'text',
} as const;

export interface ScoreRow {
  run: number;
  entity_id: string;
  cohort: string | null;
  window_end_ms: number;
  score: number;
  flag: boolean;
  threshold: number;
  granularity: Score['granularity'];
  completeness: number;
  /** `Contribution[]` as JSON. */
  contributors: string;
}

interface NewRun {
  run: Run;
  scored: Scored[];
  shadow?: number;
  isLate: boolean;
  cohortOf(entityId: string): string | null;
}

export async function storeRun(
  transaction: Transaction,
  view: View,
  { run, scored, shadow, isLate, cohortOf }: NewRun,
): Promise<void> {
  const number = await insertRun(transaction, {
    run,
    kind: 'scores',
    entity: view.stream.entity.name,
    grid: { windowMs: view.windowMs, stepMs: view.stepMs, timezone: view.timezone, offsetMs: view.offsetMs },
    shadow,
    isLate,
    hasRows: scored.length > 0,
  });
  const rows = await mapYielding(scored, ({ row, score, flag, threshold, granularity, contributors }) => [
    number,
    row.entityId,
    cohortOf(row.entityId),
    row.windowEndMs,
    score,
    flag,
    threshold,
    granularity,
    row.completeness,
    JSON.stringify(contributors),
  ]);
  await transaction.copy('batch_scoring.scores', SCORE_COLUMNS, rows);
}

export function presentScore(run: RunRow, row: ScoreRow): Score {
  const contributors: Contribution[] = JSON.parse(row.contributors);
  return {
    score_id: stableId(run.run_id, row.entity_id),
    run_id: run.run_id,
    entity: run.entity,
    entity_id: row.entity_id,
    cohort: row.cohort,
    window_start: isoTime(run.grid ? startOf(run.grid, row.window_end_ms) : row.window_end_ms - run.window_ms),
    window_end: isoTime(row.window_end_ms),
    model_id: run.model_id,
    model_version: run.report.model_version,
    granularity: row.granularity,
    anomaly_score: row.score,
    anomaly_flag: row.flag,
    threshold_used: row.threshold,
    top_contributors: contributors.map(({ feature }) => feature),
    contributor_scores: contributors.map(({ share }) => share),
    completeness: row.completeness,
    deployment_mode: run.report.deployment_mode,
    scored_at: run.report.finished_at,
  };
}
