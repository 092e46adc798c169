import { groupBy, mapYielding } from '@portent/collections';
import { TOPICS } from '@portent/contracts';
import type { Transaction } from '@portent/database';
import type { Topics } from '@portent/runtime';
import { assessmentsOf } from '@portent/scoring';
import type { RunRow } from '../runs/run-kind.ts';
import { signalsOf } from '../runs/signals.ts';
import { presentScore, type ScoreRow, scoresOfRuns } from './stored-scores.ts';

/** Alerting gets an entity's scores of one moment together, so that two models make one alert. */
export async function publishScores(sql: Transaction, topics: Topics, runs: RunRow[]): Promise<void> {
  for (const together of groupBy(runs, (run) => `${run.entity} ${run.due_ms}`).values())
    await publishTogether(sql, topics, together);
}

async function publishTogether(sql: Transaction, topics: Topics, runs: RunRow[]): Promise<void> {
  const runOf = (row: ScoreRow) => runs.find((run) => run.number === row.run) as RunRow;
  let sending: Promise<void> | undefined;
  for await (const rows of scoresOfRuns(
    sql,
    runs.map(({ number }) => number),
  )) {
    const verdicts = rows.map((row) => {
      const { run, window_end_ms, score, flag } = row;
      const { model_id: model, due_ms } = runOf(row);
      const contributors = flag ? JSON.parse(row.contributors) : [];
      return { entityId: row.entity_id, verdict: { model, run, due_ms, window_end_ms, score, flag, contributors } };
    });
    const assessments = assessmentsOf(runs[0].entity, verdicts);
    const signals = signalsOf(assessments, topics.partitions, (some) => ({ kind: 'assessments', assessments: some }));
    const scores = await mapYielding(rows, (row) => presentScore(runOf(row), row));
    await sending;
    // Sending overlaps with preparing the next batch, after which a failure is thrown.
    sending = topics.publishByEntity(TOPICS.scores, scores).then(() => topics.publish(TOPICS.signals, signals));
    sending.catch(() => {});
  }
  await sending;
}
