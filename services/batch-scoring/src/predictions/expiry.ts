import type { Database } from '@portent/database';
import type { Series } from './series.ts';

/** Deletes the predictions that had been replaced by `beforeMs`. One that still stood then stays, however old it is. */
export function expirePredictions(database: Database, { id, model }: Series, beforeMs: number): Promise<void> {
  const ofModel = "model_id = $1 AND entity = $2 AND kind = 'predictions'";
  return database.exclusively(`expiry of ${model.name}`, async (sql) => {
    const [{ from, through }] = await sql.query<{ from: number; through: number | null }>(
      `SELECT whole_from AS from, (
         SELECT max(number) FROM batch_scoring.runs WHERE ${ofModel} AND report ->> 'status' = 'succeeded' AND number < ALL (
           SELECT number FROM batch_scoring.runs WHERE ${ofModel} AND (due_ms >= $3 OR NOT published)
         )
       ) AS through FROM batch_scoring.series WHERE model_id = $1 AND entity = $2`,
      [model.name, model.entity.name, beforeMs],
    );
    if (through === null || through <= from) return;
    await sql.query(
      `DELETE FROM batch_scoring.predictions old USING (
         SELECT entity_id, max(run) AS run FROM batch_scoring.predictions WHERE series = $1 AND run > $2 AND run <= $3 GROUP BY 1
       ) newer WHERE old.series = $1 AND old.entity_id = newer.entity_id AND old.run < newer.run`,
      [id, from, through],
    );
    await sql.query(
      `DELETE FROM batch_scoring.runs WHERE ${ofModel} AND number < $3
         AND NOT EXISTS (SELECT FROM batch_scoring.predictions WHERE series = $4 AND run = number)`,
      [model.name, model.entity.name, through, id],
    );
    await sql.query('UPDATE batch_scoring.series SET whole_from = $2 WHERE id = $1', [id, through]);
  });
}
