import { groupBy, mapYielding } from '@portent/collections';
import { Signal, TOPICS } from '@portent/contracts';
import { type Database, fetchAll, type Sql } from '@portent/database';
import { partitionOf } from '@portent/hashing';
import { inMessages, jsonCodec, Outbox, type Topics } from '@portent/runtime';
import { assessmentsOf } from '@portent/scoring';
import { markPublished, type RunRow } from './stored-runs.ts';
import { presentScore, type ScoreRow } from './stored-scores.ts';

const ROWS_IN_ONE_FETCH = 2000;

const { encode } = jsonCodec(Signal);

/**
 * Publishes the scores of committed runs. Of scheduled runs it takes only those whose ids are given to `send`: after
 * a crash, a run may still be waiting for the others that are due with it.
 */
export function scoreOutbox(database: Database, topics: Topics): Outbox<RunRow> {
  return new Outbox(database, {
    lock: 'publishing scores',
    unsent: (scheduledRunIds) => [
      `SELECT * FROM batch_scoring.runs
       WHERE NOT published AND kind = 'scores' AND (run_id = ANY($1) OR report ->> 'trigger' = 'request') ORDER BY number`,
      scheduledRunIds,
    ],
    async publish(runs, sql) {
      for (const together of groupBy(runs, (run) => `${run.entity} ${run.due_ms}`).values())
        await publishTogether(sql, topics, together);
    },
    markSent: markPublished,
  });
}

async function publishTogether(sql: Sql, topics: Topics, runs: RunRow[]): Promise<void> {
  const runOf = (row: ScoreRow) => runs.find((run) => run.number === row.run) as RunRow;
  let sending: Promise<void> | undefined;
  for await (const rows of wholeEntities(sql, runs)) {
    const verdicts = rows.map((row) => {
      const { run, window_end_ms, score, flag } = row;
      const { model_id: model, due_ms } = runOf(row);
      const contributors = flag ? JSON.parse(row.contributors) : [];
      return { entityId: row.entity_id, verdict: { model, run, due_ms, window_end_ms, score, flag, contributors } };
    });
    const assessments = assessmentsOf(runs[0].entity, verdicts);
    const signals = [...groupBy(assessments, ({ entity_id }) => partitionOf(entity_id, topics.partitions))].flatMap(
      ([partition, all]) =>
        inMessages(all).map((some) => ({ partition, value: encode({ kind: 'assessments', assessments: some }) })),
    );
    const scores = await mapYielding(rows, (row) => presentScore(runOf(row), row));
    await sending;
    // Sending overlaps with preparing the next batch, after which a failure is thrown.
    sending = topics.publishByEntity(TOPICS.scores, scores).then(() => topics.publish(TOPICS.signals, signals));
    sending.catch(() => {});
  }
  await sending;
}

/** The runs' scores in batches, with all scores of an entity in the same batch. */
async function* wholeEntities(sql: Sql, runs: RunRow[]): AsyncGenerator<ScoreRow[]> {
  const text = 'SELECT * FROM batch_scoring.scores WHERE run = ANY($1) ORDER BY entity_id, run';
  let carried: ScoreRow[] = [];
  for await (const fetched of fetchAll<ScoreRow>(sql, text, [runs.map((run) => run.number)], ROWS_IN_ONE_FETCH)) {
    const rows = [...carried, ...fetched];
    carried = rows.splice(rows.findIndex(({ entity_id }) => entity_id === rows[rows.length - 1].entity_id));
    yield rows;
  }
  yield carried;
}
