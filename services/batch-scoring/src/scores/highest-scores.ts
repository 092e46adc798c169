import type { Score } from '@portent/contracts';
import type { Sql } from '@portent/database';
import type { EntityKind, Project } from '@portent/project';
import { readModelStates } from '@portent/runtime';
import type { RunRow } from '../runs/run-kind.ts';
import { presentScore, type ScoreRow } from './stored-scores.ts';

const MAX_RUNS = 20;

/** The highest current score of each of the `limit` entities that score highest, of any model whose scores still count. */
export async function highestScores(sql: Sql, project: Project, kind: EntityKind, limit: number): Promise<Score[]> {
  const states = await readModelStates(sql);
  const scores: Score[] = [];
  for (const { name, view } of project.models.values()) {
    const state = states.get(name);
    if (view.stream.entity !== kind || state?.state === 'expired' || state?.paused) continue;
    const runs = await currentRuns(sql, name);
    const rows = await sql.query<ScoreRow>(
      `SELECT * FROM batch_scoring.scores s WHERE run = ANY($1) AND NOT EXISTS (
         SELECT FROM batch_scoring.scores later WHERE later.run = ANY($2) AND later.run > s.run AND later.entity_id = s.entity_id
       ) ORDER BY score DESC, entity_id LIMIT ${limit}`,
      [runs, runs.slice(0, -1)].map((some) => some.map(({ number }) => number)),
    );
    scores.push(...rows.map((row) => presentScore(runs.find(({ number }) => number === row.run) as RunRow, row)));
  }
  const highest = new Map<string, Score>();
  for (const score of scores.sort((a, b) => b.anomaly_score - a.anomaly_score))
    if (!highest.has(score.entity_id)) highest.set(score.entity_id, score);
  return [...highest.values()].slice(0, limit);
}

/** The runs back to the last scheduled run, newest first. A run on request may have scored only a few entities. */
async function currentRuns(sql: Sql, model: string): Promise<RunRow[]> {
  const runs = await sql.query<RunRow>(
    `SELECT * FROM batch_scoring.runs WHERE model_id = $1 AND shadow IS NULL AND report ->> 'status' = 'succeeded'
     ORDER BY number DESC LIMIT ${MAX_RUNS}`,
    [model],
  );
  const last = runs.findIndex(({ report }) => report.trigger === 'schedule' || report.coverage === 1);
  return last < 0 ? runs : runs.slice(0, last + 1);
}
