import { type Alert, ROUTES, TimelineEntry } from '@portent/contracts';
import { decodeCursor, pageFrom, type Sql } from '@portent/database';
import type { Project } from '@portent/project';
import type { Router } from '@portent/runtime';
import type { Links } from '../links.ts';
import { noSuchAlert } from '../store/alerts.ts';
import { conditionsOf } from './filters.ts';

export function serveLists(router: Router, project: Project, sql: Sql, { linked }: Links): void {
  async function find(alertId: string): Promise<Alert> {
    const [found] = await sql.query<{ alert: Alert }>('SELECT alert FROM alerting.alerts WHERE alert_id = $1', [
      alertId,
    ]);
    if (!found) throw noSuchAlert(alertId);
    return found.alert;
  }

  router.on(ROUTES.listAlerts, async ({ query }) => {
    const where = (await conditionsOf(sql, project, query))
      .add(query.suppressed ? 'true' : 'NOT suppressed')
      .add('number < ?', decodeCursor(query.cursor, 'number')[0]);
    const rows = await sql.query<{ number: number; alert: Alert }>(
      `SELECT number, alert FROM alerting.alerts WHERE ${where.sql} ORDER BY number DESC LIMIT ${query.limit + 1}`,
      where.parameters,
    );
    return pageFrom(
      rows,
      query.limit,
      ({ number }) => [number],
      ({ alert }) => linked(alert),
    );
  });

  router.on(ROUTES.getAlert, async ({ params }) => linked(await find(params.id)));

  router.on(ROUTES.getTimeline, async ({ params, query }) => {
    await find(params.id);
    const rows = await sql.query<{ id: number; alert: Alert }>(
      `SELECT id, alert FROM alerting.changes WHERE alert_id = $1 AND id > $2 AND ($3 OR alert ->> 'change' <> 'repeated')
       ORDER BY id LIMIT ${query.limit + 1}`,
      [params.id, decodeCursor(query.cursor, 'number')[0] ?? 0, query.repeats],
    );
    return pageFrom(
      rows,
      query.limit,
      ({ id }) => [id],
      ({ alert }) => entryOf(alert),
    );
  });
}

function entryOf(alert: Alert): TimelineEntry {
  return TimelineEntry.parse({ ...alert, at: alert.updated_at });
}
