import { type Database, expireRows, horizonOf } from '@portent/database';
import type { Project } from '@portent/project';
import { readStreams } from '@portent/runtime';

/** Deletes each model's scores and runs that are past their retention, by the watermark of its stream. */
export async function expireScores(database: Database, { models, retention }: Project): Promise<void> {
  const streams = await readStreams(database);
  const horizons = [];
  for (const { name, view } of models.values()) {
    const watermarkMs = streams.get(view.stream.name)?.clock_ms;
    if (typeof watermarkMs !== 'number') continue;
    const beforeMs = horizonOf(watermarkMs, retention.scores);
    // A run scores windows that ended up to `ttl` before it was due.
    const runs = await database.query<{ number: number }>(
      'SELECT number FROM batch_scoring.runs WHERE model_id = $1 AND due_ms < $2 AND published AND kind = $3',
      [name, beforeMs + view.ttlMs, 'scores'],
    );
    if (runs.length > 0) horizons.push({ keys: runs.map(({ number }) => number), beforeMs });
  }
  await expireRows(database, { table: 'batch_scoring.scores', key: 'run', time: 'window_end_ms' }, horizons);
  for (const { keys, beforeMs } of horizons) {
    await database.query(
      `DELETE FROM batch_scoring.runs WHERE number = ANY($1) AND due_ms < $2
         AND NOT EXISTS (SELECT FROM batch_scoring.scores WHERE run = number)`,
      [keys, beforeMs],
    );
  }
}
