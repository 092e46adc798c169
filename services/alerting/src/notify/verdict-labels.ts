import { groupBy } from '@portent/collections';
import type { Alert } from '@portent/contracts';
import type { Database } from '@portent/database';
import { TableStore } from '@portent/feature-store';
import { type Project, verdictsOf } from '@portent/project';

const JUDGING: Alert['change'][] = ['resolved', 'false_positive'];

type WithVerdict = Pick<Alert, 'entity_id' | 'first_detected_at' | 'verdict'> & { cause: string };

/**
 * Writes operators' verdicts as labels, each at the time that its alert was first detected. If an entity has several
 * alerts at one time, any confirmed alert makes the label a fault. It is idempotent.
 */
export async function labelVerdicts(
  database: Database,
  project: Project,
  changes: Alert[],
  nowMs: number,
): Promise<void> {
  const judged = changes.filter(({ change, verdict }) => verdict !== null && JUDGING.includes(change));
  for (const [entity, alerts] of groupBy(judged, (alert) => alert.entity)) {
    const kind = project.entities.get(entity);
    if (!kind) continue;
    const verdicts = await database.query<WithVerdict>(
      `SELECT DISTINCT ON (entity_id, first_detected_at) entity_id, first_detected_at, verdict, coalesce(rule, model_id) AS cause
       FROM alerting.alerts WHERE entity = $1 AND verdict IS NOT NULL
         AND (entity_id, first_detected_at) IN (SELECT * FROM unnest($2::text[], $3::text[]))
       ORDER BY entity_id, first_detected_at, verdict = 'confirmed' DESC, number`,
      [entity, alerts.map(({ entity_id }) => entity_id), alerts.map(({ first_detected_at }) => first_detected_at)],
    );
    const rows = verdicts.map(({ entity_id, first_detected_at, verdict, cause }) => ({
      entityId: entity_id,
      timeMs: Date.parse(first_detected_at),
      values: [Number(verdict === 'confirmed'), cause],
    }));
    await (await TableStore.open(database, verdictsOf(kind))).upload(rows, nowMs);
  }
}
