import { groupBy } from '@portent/collections';
import type { Sql } from '@portent/database';
import { failuresOf } from '@portent/feature-store';
import type { Model } from '@portent/project';
import type { Correction, Knowledge } from '@portent/scoring';
import { AFTER_ALL_MS, BEFORE_ALL_MS, type Span } from '@portent/time';

/** Only this many of an entity's acceptances are kept. A run has long applied the earlier ones. */
const KEPT_ACCEPTANCES = 20;

/** Relearning replaces all earlier corrections. */
export async function addCorrection(
  sql: Sql,
  modelId: string,
  entityId: string,
  { kind, fromMs, throughMs }: Omit<Correction, 'id'>,
): Promise<void> {
  await sql.query(
    `WITH outdated AS (
       DELETE FROM batch_scoring.corrections WHERE id IN (
         SELECT id FROM batch_scoring.corrections WHERE model_id = $1 AND entity_id = $2 AND $3 IN (kind, 'relearn')
         ORDER BY id DESC OFFSET $6)
     ) INSERT INTO batch_scoring.corrections (model_id, entity_id, kind, from_ms, through_ms) VALUES ($1, $2, $3, $4, $5)`,
    [modelId, entityId, kind, fromMs, throughMs, kind === 'relearn' ? 0 : KEPT_ACCEPTANCES - 1],
  );
}

export function storedKnowledge(sql: Sql, { name, view }: Model): Knowledge {
  return {
    async corrections(entityIds) {
      const rows = await sql.query<Correction & { entity_id: string }>(
        `SELECT id, entity_id, kind, from_ms AS "fromMs", through_ms AS "throughMs"
         FROM batch_scoring.corrections WHERE model_id = $1 AND entity_id = ANY($2) ORDER BY id`,
        [name, entityIds],
      );
      return groupBy(rows, (row) => row.entity_id);
    },
    async failures(entityIds) {
      const found = await failuresOf(sql, view.stream.entity.name, entityIds, [BEFORE_ALL_MS, AFTER_ALL_MS]);
      const byEntity = [...groupBy(found, ({ entityId }) => entityId)];
      return new Map(
        byEntity.map(([id, own]) => [id, own.map(({ timeMs, endMs }): Span => [timeMs, endMs ?? timeMs])]),
      );
    },
  };
}
