import type { AlertPolicy } from '@portent/contracts';
import type { Database } from '@portent/database';
import { isoTime } from '@portent/time';
import { escalate } from './policy/actions.ts';
import type { Tracked } from './policy/case.ts';
import { saveAlerts } from './store/alerts.ts';

const ALERTS_AT_ONCE = 5000;

/** Deadlines are in the database, so they survive a restart, and each is taken by one replica. */
export async function escalateOverdue(database: Database, policy: AlertPolicy, nowMs: number): Promise<void> {
  await database.transaction(async (sql) => {
    const overdue = await sql.query<Tracked>(
      `SELECT cause, memory, alert FROM alerting.alerts WHERE escalates_at <= $1 LIMIT ${ALERTS_AT_ONCE} FOR UPDATE SKIP LOCKED`,
      [isoTime(nowMs)],
    );
    for (const tracked of overdue) tracked.alert = escalate(tracked.alert, policy, nowMs);
    await saveAlerts(
      sql,
      overdue.map(({ alert }) => alert),
      overdue,
    );
  });
}
