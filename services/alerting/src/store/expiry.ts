import type { Sql } from '@portent/database';
import { isoTime } from '@portent/time';
import { UNRESOLVED } from './alerts.ts';

/** Deletes what has been over and untouched for `keepMs`. A timeline and a work order go with their alert. */
export async function expireAlerts(sql: Sql, keepMs: number, nowMs: number): Promise<void> {
  if (keepMs >= nowMs) return;
  const isOld = `alert ->> 'updated_at' < $1 COLLATE "C"`;
  const beforeMs = nowMs - keepMs;
  await sql.query(`DELETE FROM alerting.alerts WHERE (suppressed OR NOT ${UNRESOLVED}) AND ${isOld}`, [
    isoTime(beforeMs),
  ]);
  // The last one stays, because it says where positions stand.
  await sql.query(
    `DELETE FROM alerting.changes c WHERE dispatched AND position < (SELECT max(position) FROM alerting.changes)
     AND NOT EXISTS (SELECT FROM alerting.alerts WHERE alert_id = c.alert_id)`,
  );
  await sql.query("DELETE FROM alerting.deliveries WHERE status <> 'pending' AND created_ms < $1", [beforeMs]);
  await sql.query('DELETE FROM alerting.groups WHERE due_ms IS NULL AND sent_ms < $1', [beforeMs]);
  await sql.query('DELETE FROM alerting.silences WHERE ends_ms < $1', [beforeMs]);
}
