import type { Sql } from '@portent/database';
import { isoTime } from '@portent/time';

/** Deletes closed alerts, the records of repeats, and sent changes, once nothing has touched them for `keepMs`. */
export async function expireAlerts(sql: Sql, keepMs: number, nowMs: number): Promise<void> {
  if (keepMs >= nowMs) return;
  const isOld = `alert ->> 'updated_at' < $1 COLLATE "C"`;
  const before = [isoTime(nowMs - keepMs)];
  await sql.query(
    `DELETE FROM alerting.alerts WHERE (suppressed OR status IN ('RESOLVED', 'FALSE_POSITIVE')) AND ${isOld}`,
    before,
  );
  // The last one stays, because it says where positions stand.
  await sql.query(
    `DELETE FROM alerting.changes WHERE position < (SELECT max(position) FROM alerting.changes) AND ${isOld}`,
    before,
  );
}
