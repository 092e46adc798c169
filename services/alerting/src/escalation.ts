import { escalate } from '@portent/alert-policy';
import type { AlertPolicy } from '@portent/contracts';
import type { Database } from '@portent/database';
import type { Probe } from '@portent/runtime';
import { isoTime } from '@portent/time';
import { reviseAlerts } from './store/alerts.ts';

const ALERTS_AT_ONCE = 5000;

export function anyOverdue(nowMs: number): Probe {
  return ['SELECT FROM alerting.alerts WHERE escalates_at <= $1', isoTime(nowMs)];
}

/** Deadlines are in the database, so they survive a restart, and each is taken by one replica. */
export async function escalateOverdue(database: Database, policy: AlertPolicy, nowMs: number): Promise<void> {
  const overdue = `escalates_at <= $1 LIMIT ${ALERTS_AT_ONCE} FOR UPDATE SKIP LOCKED`;
  await database.transaction((sql) =>
    reviseAlerts(sql, [overdue, isoTime(nowMs)], ({ alert }) => escalate(alert, policy, nowMs)),
  );
}
