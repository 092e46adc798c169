import { TOPICS } from '@portent/contracts';
import type { Database } from '@portent/database';
import type { Topics } from '@portent/runtime';
import type { RunRow } from '../runs/stored-runs.ts';
import { predictionsOfRun } from './series.ts';
import { publishSummaries } from './summaries.ts';

const WAITING = "batch_scoring.runs WHERE NOT published AND kind = 'predictions'";
export const UNPUBLISHED = `SELECT FROM ${WAITING} UNION ALL SELECT FROM batch_scoring.summaries WHERE NOT published LIMIT 1`;

/** Puts committed predictions on their topic, and then their summaries. A crash sends them again, under the same ids. */
export async function publishPredictions(database: Database, topics: Topics): Promise<void> {
  await database.exclusively('publishing predictions', async (sql) => {
    for (const run of await sql.query<RunRow>(`SELECT * FROM ${WAITING} ORDER BY number`)) {
      // Nobody outside can read the embedded log.
      if (topics.bus.kind === 'kafka')
        for await (const some of predictionsOfRun(sql, run)) await topics.publishByEntity(TOPICS.predictions, some);
      await sql.query('UPDATE batch_scoring.runs SET published = true WHERE number = $1', [run.number]);
    }
  });
  await publishSummaries(database, topics);
}
