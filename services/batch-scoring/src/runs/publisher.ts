import { groupBy, mapInTurns, oneAhead } from '@portent/collections';
import { type Assessment, Signal, TOPICS } from '@portent/contracts';
import type { Database, Sql } from '@portent/database';
import { partitionOf } from '@portent/hashing';
import { inMessages, jsonCodec, type Topics } from '@portent/runtime';
import type { RunRow } from './stored-runs.ts';
import { presentScore, type ScoreRow } from './stored-scores.ts';

const ROWS_IN_ONE_FETCH = 2000;

const { encode } = jsonCodec(Signal);

/**
 * Puts the scores of committed runs on the topics. Those of runs that were due together reach alerting together, so
 * that two models make one alert. A crash in between sends them again, under the same ids.
 *
 * Of scheduled runs it takes only those named: after a crash, one of a later moment may be waiting for its companions.
 */
export async function publishRuns(database: Database, topics: Topics, scheduledRunIds: string[]): Promise<void> {
  await database.exclusively('publishing scores', async (sql) => {
    const runs = await sql.query<RunRow>(
      `SELECT * FROM batch_scoring.runs
       WHERE NOT published AND kind = 'scores' AND (run_id = ANY($1) OR report ->> 'trigger' = 'request') ORDER BY number`,
      [scheduledRunIds],
    );
    for (const together of groupBy(runs, (run) => `${run.entity} ${run.due_ms}`).values())
      await publishTogether(sql, topics, together);
    await sql.query('UPDATE batch_scoring.runs SET published = true WHERE number = ANY($1)', [
      runs.map((run) => run.number),
    ]);
  });
}

async function publishTogether(sql: Sql, topics: Topics, runs: RunRow[]): Promise<void> {
  const runOf = (row: ScoreRow) => runs.find((run) => run.number === row.run) as RunRow;
  await sql.query(
    'DECLARE scores CURSOR FOR SELECT * FROM batch_scoring.scores WHERE run = ANY($1) ORDER BY entity_id, run',
    [runs.map((run) => run.number)],
  );
  let carried: ScoreRow[] = [];
  let hasMore = true;
  let sending: Promise<void> | undefined;
  function* fetches() {
    while (hasMore) yield `FETCH ${ROWS_IN_ONE_FETCH} FROM scores`;
  }
  for await (const fetched of oneAhead(fetches(), (text) => sql.query<ScoreRow>(text))) {
    hasMore = fetched.length === ROWS_IN_ONE_FETCH;
    const entities = [...groupBy([...carried, ...fetched], (row) => row.entity_id).values()];
    // The last entity may have more rows in the next fetch.
    carried = (hasMore && entities.pop()) || [];

    const assessments = entities.map(
      (rows): Assessment => ({
        entity: runs[0].entity,
        entity_id: rows[0].entity_id,
        verdicts: rows.map((row) => {
          const { run, window_end_ms, score, flag } = row;
          const { model_id: model, due_ms } = runOf(row);
          return {
            model,
            run,
            due_ms,
            window_end_ms,
            score,
            flag,
            contributors: flag ? JSON.parse(row.contributors) : [],
          };
        }),
      }),
    );
    const signals = [...groupBy(assessments, ({ entity_id }) => partitionOf(entity_id, topics.partitions))].flatMap(
      ([partition, all]) =>
        inMessages(all).map((some) => ({ partition, value: encode({ kind: 'assessments', assessments: some }) })),
    );
    const scores = await mapInTurns(entities.flat(), (row) => presentScore(runOf(row), row));
    await sending;
    // It goes on while the next are made, and its failure is met after that.
    sending = topics.publishByEntity(TOPICS.scores, scores).then(() => topics.publish(TOPICS.signals, signals));
    sending.catch(() => {});
  }
  await sending;
  await sql.query('CLOSE scores');
}
