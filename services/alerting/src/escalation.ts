import type { AlertPolicy } from '@portent/contracts';
import type { Database } from '@portent/database';
import type { Project } from '@portent/project';
import type { Probe } from '@portent/runtime';
import { isoTime } from '@portent/time';
import { escalate } from './policy/actions.ts';
import { maintenanceAt } from './silences/in-force.ts';
import { reviseAlerts } from './store/alerts.ts';

const ALERTS_AT_ONCE = 5000;

/** Finds an alert that is overdue, or silences that are not those in force. */
export function anyDeadline(project: Project, nowMs: number): Probe {
  return [
    `SELECT FROM alerting.alerts WHERE escalates_at <= $1 UNION ALL SELECT FROM alerting.in_force
     WHERE $2::jsonb || coalesce((
       SELECT jsonb_agg(jsonb_build_object('id', silence_id, 'match', match) ORDER BY number)
       FROM alerting.silences WHERE starts_ms <= $3 AND ends_ms > $3
     ), '[]') <> silences::jsonb`,
    isoTime(nowMs),
    JSON.stringify(maintenanceAt(project, nowMs)),
    nowMs,
  ];
}

/** Deadlines are in the database, so they survive a restart, and each is taken by one replica. */
export async function escalateOverdue(database: Database, policy: AlertPolicy, nowMs: number): Promise<void> {
  const anyDue = 'SELECT FROM alerting.alerts WHERE escalates_at <= $1 LIMIT 1';
  if ((await database.query(anyDue, [isoTime(nowMs)])).length === 0) return;
  const overdue = `escalates_at <= $1 LIMIT ${ALERTS_AT_ONCE} FOR UPDATE SKIP LOCKED`;
  await database.transaction((sql) =>
    reviseAlerts(sql, [overdue, isoTime(nowMs)], ({ alert }) => escalate(alert, policy, nowMs)),
  );
}
