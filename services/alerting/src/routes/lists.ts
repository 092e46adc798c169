import { type Alert, ROUTES, TimelineEntry } from '@portent/contracts';
import { Listing, type Sql } from '@portent/database';
import type { Project } from '@portent/project';
import type { Router } from '@portent/runtime';
import type { Links } from '../links.ts';
import { noSuchAlert } from '../store/alerts.ts';
import { alertsMatching } from './filters.ts';

export function serveLists(router: Router, project: Project, sql: Sql, { linked }: Links): void {
  async function find(alertId: string): Promise<Alert> {
    const [found] = await sql.query<{ alert: Alert }>('SELECT alert FROM alerting.alerts WHERE alert_id = $1', [
      alertId,
    ]);
    if (!found) throw noSuchAlert(alertId);
    return found.alert;
  }

  router.on(ROUTES.listAlerts, async ({ query }) =>
    (await alertsMatching(sql, project, query, query.order))
      .add(query.suppressed ? 'true' : 'NOT suppressed')
      .page(query, ({ alert }) => linked(alert)),
  );

  router.on(ROUTES.getAlert, async ({ params }) => linked(await find(params.id)));

  router.on(ROUTES.getTimeline, async ({ params, query }) => {
    await find(params.id);
    return new Listing<{ alert: Alert }>(sql, 'alerting.changes', { by: 'id', oldestFirst: true })
      .add("alert_id = ? AND (? OR alert ->> 'change' <> 'repeated')", params.id, query.repeats)
      .page(query, ({ alert }) => TimelineEntry.parse({ ...alert, at: alert.updated_at }));
  });
}
