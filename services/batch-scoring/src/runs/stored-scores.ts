import type { Contribution, Run, Score } from '@portent/contracts';
import { stableId } from '@portent/frames';
import { isoTime } from '@portent/time';

export const SCORE_COLUMNS = {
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

export interface RunRow {
  number: number;
  run_id: string;
  model_id: string;
  entity: string;
  due_ms: number;
  window_ms: number;
  report: Run;
  published: boolean;
}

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

export function presentScore(run: RunRow, row: ScoreRow): Score {
  const contributors: Contribution[] = JSON.parse(row.contributors);
  return {
    score_id: stableId(run.run_id, row.entity_id),
    run_id: run.run_id,
    entity: run.entity,
    entity_id: row.entity_id,
    cohort: row.cohort,
    window_start: isoTime(row.window_end_ms - run.window_ms),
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
    deployment_mode: 'production',
    scored_at: run.report.finished_at,
  };
}
