import { type Sql, sweepPauseMs } from '@portent/database';
import { isoTime, MINUTE_MS } from '@portent/time';
import { expireSpans } from '../evaluation/spans.ts';
import { UNRESOLVED } from './alerts.ts';

/** How many of Portent's own changes, and how many records of repeats, an alert keeps. */
const MAX_KEPT = 200;

/** Deletes what has been over and untouched for `keepMs`. A timeline and a work order go with their alert. */
export async function expireAlerts(sql: Sql, keepMs: number, nowMs: number): Promise<void> {
  if (keepMs >= nowMs) return;
  const isOld = `alert ->> 'updated_at' < $1 COLLATE "C"`;
  const beforeMs = nowMs - keepMs;
  await sql.query(`DELETE FROM alerting.alerts WHERE (suppressed OR NOT ${UNRESOLVED}) AND ${isOld}`, [
    isoTime(beforeMs),
  ]);
  await expireSpans(sql, beforeMs);
  // The last change stays, because it holds the current position.
  await sql.query(
    `DELETE FROM alerting.changes c WHERE dispatched AND position < (SELECT max(position) FROM alerting.changes)
     AND NOT EXISTS (SELECT FROM alerting.alerts WHERE alert_id = c.alert_id)`,
  );
  await sql.query("DELETE FROM alerting.deliveries WHERE status <> 'pending' AND created_ms < $1", [beforeMs]);
  await sql.query('DELETE FROM alerting.groups WHERE due_ms IS NULL AND sent_ms < $1', [beforeMs]);
  await sql.query('DELETE FROM alerting.silences WHERE ends_ms < $1', [beforeMs]);
}

export function trimPauseMs(keepMs: number): number {
  return Math.min(MINUTE_MS, sweepPauseMs(keepMs));
}

/**
 * Bounds what a flapping alert stores. Its opening and whatever people did stay. So does all that is newer than
 * `beforeMs`, which clients of the event stream may have yet to read.
 */
export async function trimTimelines(sql: Sql, beforeMs: number): Promise<void> {
  const busy = await sql.query<{ alert_id: string; entity_id: string }>(
    `SELECT alert_id, entity_id FROM alerting.alerts WHERE alert_id IN (
       SELECT alert_id FROM alerting.changes GROUP BY alert_id HAVING count(*) > ${MAX_KEPT + 1})`,
  );
  const isOld = `alert ->> 'updated_at' < $2 COLLATE "C"`;
  for (const { alert_id, entity_id } of busy) {
    await sql.query(
      `DELETE FROM alerting.changes WHERE dispatched AND position IS NOT NULL AND ${isOld} AND id IN (
         SELECT id FROM alerting.changes WHERE alert_id = $1 AND alert ->> 'actor' IS NULL AND (
           alert ->> 'change' IN ('reopened', 'repeated', 'sustained', 'escalated', 'silenced', 'unsilenced')
           OR alert ->> 'change' = 'resolved' AND alert ->> 'resolution' <> 'operator' AND alert ->> 'note' IS NULL
         ) ORDER BY id DESC OFFSET ${MAX_KEPT})`,
      [alert_id, isoTime(beforeMs)],
    );
    await sql.query(
      `DELETE FROM alerting.alerts WHERE ${isOld} AND number IN (
         SELECT number FROM alerting.alerts WHERE entity_id = $3 AND suppressed AND alert ->> 'duplicate_of' = $1
         ORDER BY number DESC OFFSET ${MAX_KEPT})`,
      [alert_id, isoTime(beforeMs), entity_id],
    );
  }
}
