import { type InForce, underSilences } from '@portent/alert-policy';
import type { Database, Sql } from '@portent/database';
import type { Project } from '@portent/project';
import type { Probe } from '@portent/runtime';
import { reviseAlerts, SILENCES_LOCK, UNRESOLVED } from '../store/alerts.ts';
import { occurrenceOf } from './maintenance.ts';

const ALERTS_AT_ONCE = 5000;

/** Finds the silences that should be in force, if they are not. */
export function anyChangeOfSilences(project: Project, nowMs: number): Probe {
  const maintenance = [...project.notifications.maintenance.values()]
    .filter((window) => (occurrenceOf(window, nowMs)?.starts_ms ?? Number.POSITIVE_INFINITY) <= nowMs)
    .map(({ name, match }): InForce => ({ id: name, match }));
  return [
    `SELECT active FROM alerting.in_force, (
       SELECT $1::jsonb || coalesce(jsonb_agg(jsonb_build_object('id', silence_id, 'match', match) ORDER BY number), '[]') AS active
       FROM alerting.silences WHERE starts_ms <= $2 AND ends_ms > $2
     ) AS due WHERE active <> silences::jsonb`,
    JSON.stringify(maintenance),
    nowMs,
  ];
}

/** Where a silence has begun or ended, marks every unresolved alert that it concerns. */
export async function enforceSilences(database: Database, project: Project, now: () => number): Promise<void> {
  async function changedAt(sql: Sql, nowMs: number): Promise<InForce[] | undefined> {
    const [text, ...parameters] = anyChangeOfSilences(project, nowMs);
    return (await sql.query<{ active: InForce[] }>(text, parameters))[0]?.active;
  }
  // The lock holds up every change of an alert.
  if (!(await changedAt(database, now()))) return;
  await database.exclusively(SILENCES_LOCK, async (sql) => {
    const nowMs = now();
    const active = await changedAt(sql, nowMs);
    if (!active) return;
    await sql.query('UPDATE alerting.in_force SET silences = $1', [JSON.stringify(active)]);
    const unresolved = await sql.query<{ number: number }>(
      `SELECT number FROM alerting.alerts WHERE ${UNRESOLVED} AND NOT suppressed ORDER BY number`,
    );
    for (let from = 0; from < unresolved.length; from += ALERTS_AT_ONCE) {
      const numbers = unresolved.slice(from, from + ALERTS_AT_ONCE).map(({ number }) => number);
      await reviseAlerts(sql, [`number = ANY($1) AND ${UNRESOLVED} ORDER BY number FOR UPDATE`, numbers], ({ alert }) =>
        underSilences(alert, active, project.alerts, nowMs),
      );
    }
  });
}
