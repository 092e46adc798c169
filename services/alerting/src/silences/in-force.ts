import { isDeepStrictEqual } from 'node:util';
import type { Database, Sql } from '@portent/database';
import type { Project } from '@portent/project';
import { type InForce, underSilences } from '../policy/silencing.ts';
import { reviseAlerts, SILENCES_LOCK, silencesInForce, UNRESOLVED } from '../store/alerts.ts';
import { occurrenceOf } from './maintenance.ts';

const ALERTS_AT_ONCE = 5000;

/** For a timer. Where a silence has begun or ended, marks every unresolved alert that it concerns. */
export async function enforceSilences(database: Database, project: Project, now: () => number): Promise<void> {
  const hasChanged = async (sql: Sql, active: InForce[]) => !isDeepStrictEqual(active, await silencesInForce(sql));
  if (!(await hasChanged(database, await activeAt(database, project, now())))) return;
  await database.exclusively(SILENCES_LOCK, async (sql) => {
    const nowMs = now();
    const active = await activeAt(sql, project, nowMs);
    if (!(await hasChanged(sql, active))) return;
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

async function activeAt(sql: Sql, project: Project, nowMs: number): Promise<InForce[]> {
  const silences = await sql.query<InForce>(
    'SELECT silence_id AS id, match FROM alerting.silences WHERE starts_ms <= $1 AND ends_ms > $1 ORDER BY number',
    [nowMs],
  );
  return [...maintenanceAt(project, nowMs), ...silences];
}

export function maintenanceAt(project: Project, nowMs: number): InForce[] {
  return [...project.notifications.maintenance.values()]
    .filter((window) => (occurrenceOf(window, nowMs)?.starts_ms ?? Number.POSITIVE_INFINITY) <= nowMs)
    .map(({ name, match }) => ({ id: name, match }));
}
