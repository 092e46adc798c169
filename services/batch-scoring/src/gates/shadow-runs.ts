// What a run in shadow does beside scoring: it compares itself with the released models, shard by shard.
import type { IdRange } from '@portent/collections';
import type { Run } from '@portent/contracts';
import type { Sql } from '@portent/database';
import type { Exclusion, Model } from '@portent/project';
import { isFlagged, type Outcome } from '@portent/scoring';
import type { Job } from '../runs/run-kind.ts';
import { addRun, type Comparison, compare, evaluateShadow } from './shadow.ts';
import { runningShadow, updateShadow } from './stored-reports.ts';

/** By model, the number of its run. */
export type Compared = Record<string, number>;

export async function runsToCompare(sql: Sql, models: Model[], dueMs: number): Promise<Compared> {
  const compared: Compared = {};
  for (const { name, schedule } of models) {
    const [run] = await sql.query<{ number: number; due_ms: number }>(
      `SELECT number, due_ms FROM batch_scoring.runs WHERE model_id = $1 AND due_ms <= $2 AND scheduled AND shadow IS NULL
       ORDER BY due_ms DESC LIMIT 1`,
      [name, dueMs],
    );
    // A model on another schedule counts with its last run, until the next is due.
    if (run && schedule && schedule.next(run.due_ms) > dueMs) compared[name] = run.number;
  }
  return compared;
}

export async function compareShard(
  sql: Sql,
  compared: Compared,
  { from, to }: IdRange,
  { rows, scores, considered }: Outcome,
  excluded: Exclusion,
): Promise<Comparison> {
  const said = await sql.query<{ entity_id: string; score: number; flag: boolean }>(
    `SELECT entity_id, max(score) AS score, bool_or(flag) AS flag FROM batch_scoring.scores
     WHERE run = ANY($1) AND entity_id >= $2 AND ($3::text IS NULL OR entity_id < $3) GROUP BY entity_id`,
    [Object.values(compared), from, to],
  );
  const isLeftOut = (entityId: string) => {
    const at = considered.get(entityId);
    return excluded(at === undefined ? entityId : rows.row(at)) !== undefined;
  };
  return compare(
    new Map(scores.map((one) => [rows.entityIds[one.at], { score: one.score, flag: isFlagged(one) }])),
    new Map(said.filter((row) => !isLeftOut(row.entity_id)).map((row) => [row.entity_id, row])),
  );
}

export async function countShadowRun(
  sql: Sql,
  model: Model,
  { shadow: id, dueMs }: Job,
  compared: Compared,
  { status, cancelled }: Run,
  comparison: Comparison | undefined,
): Promise<void> {
  const shadow = await runningShadow(sql, model.name, 'FOR UPDATE');
  if (!shadow || shadow.id !== id || cancelled) return;
  const failed = status === 'failed';
  const tally = addRun(shadow.tally, { dueMs, failed, comparison, releasedModels: Object.keys(compared) });
  // One failure settles the verdict, and a candidate that hangs must not delay every run for a week.
  const state = tally.failedRuns > 0 ? 'stopped' : 'running';
  await updateShadow(sql, id, evaluateShadow(shadow.version, tally, state, model.shadow), tally);
}
