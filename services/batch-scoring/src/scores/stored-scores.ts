import type { Contribution, Score } from '@portent/contracts';
import type { Sql, Transaction } from '@portent/database';
import { stableId } from '@portent/hashing';
import { startOf } from '@portent/project';
import { isFlagged, type Outcome } from '@portent/scoring';
import { isoTime } from '@portent/time';
import type { RunRow } from '../runs/run-kind.ts';

const BATCH_ENTITIES = 2000;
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

export function insertScores(
  transaction: Transaction,
  run: number,
  { rows, scores }: Outcome,
  cohortOf: (entityId: string) => string | null,
): Promise<void> {
  const values = scores.map((one) => [
    run,
    rows.entityIds[one.at],
    cohortOf(rows.entityIds[one.at]),
    rows.windowEndMs[one.at],
    one.score,
    isFlagged(one),
    one.threshold,
    one.granularity,
    rows.completeness[one.at],
    one.contributors,
  ]);
  return transaction.copy('batch_scoring.scores', SCORE_COLUMNS, values);
}

export function highestOfRun(sql: Sql, run: number, count: number): Promise<{ entityId: string; flag: boolean }[]> {
  const text =
    'SELECT entity_id AS "entityId", flag FROM batch_scoring.scores WHERE run = $1 ORDER BY score DESC, entity_id LIMIT $2';
  return sql.query(text, [run, count]);
}

export async function updateContributors(sql: Sql, run: number, byEntity: ReadonlyMap<string, string>): Promise<void> {
  if (byEntity.size === 0) return;
  await sql.query(
    `UPDATE batch_scoring.scores SET contributors = $3::jsonb ->> entity_id WHERE run = $1 AND entity_id = ANY($2)`,
    [run, [...byEntity.keys()], Object.fromEntries(byEntity)],
  );
}

/** The scores of several runs in batches by entity, with all scores of an entity in the same batch, by run. */
export async function* scoresOfRuns(sql: Transaction, runs: number[]): AsyncGenerator<ScoreRow[]> {
  // Postgres has no statistics of a new run, and would sort all its remaining scores for each batch.
  await sql.query('SET LOCAL enable_sort = off');
  const ofRun = 'batch_scoring.scores WHERE run = given.run AND entity_id > $2';
  for (let afterId: string | null = ''; afterId !== null; ) {
    const [{ last }]: { last: string | null }[] = await sql.query(
      `SELECT min((SELECT entity_id FROM ${ofRun} ORDER BY entity_id OFFSET ${BATCH_ENTITIES - 1} LIMIT 1)) AS last
       FROM unnest($1::bigint[]) given (run)`,
      [runs, afterId],
    );
    const rows = await sql.bulkRead(
      Object.values(SCORE_COLUMNS),
      `SELECT ${Object.keys(SCORE_COLUMNS)} FROM batch_scoring.scores
       WHERE run = ANY($1) AND entity_id > $2 ${last === null ? '' : 'AND entity_id <= $3'} ORDER BY entity_id, run`,
      [runs, afterId, last ?? ''],
    );
    if (rows.length > 0) yield rows.map(scoreRowOf);
    afterId = last;
  }
}

function scoreRowOf(row: unknown[]): ScoreRow {
  const [run, entity_id, cohort, window_end_ms, score, flag, threshold, granularity, completeness, contributors] = row;
  return {
    run,
    entity_id,
    cohort,
    window_end_ms,
    score,
    flag,
    threshold,
    granularity,
    completeness,
    contributors,
  } as ScoreRow;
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
