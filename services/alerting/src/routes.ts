import { ALERT_ACTIONS, type Alert, ROUTES } from '@portent/contracts';
import { Conditions, type Database, decodeCursor, pageFrom, type Sql } from '@portent/database';
import { PortentError, quote } from '@portent/errors';
import type { Project } from '@portent/project';
import { type Router, readStreams } from '@portent/runtime';
import { refuseUnknownFilters } from './known-filters.ts';
import { act } from './policy/actions.ts';
import { isUnresolved, type Tracked } from './policy/case.ts';
import { saveAlerts } from './store/alerts.ts';
import type { Outbox } from './store/outbox.ts';

/** Only the newest alert of its cause has a memory. */
type Stored = Omit<Tracked, 'memory'> & { memory: Tracked['memory'] | null };

export function serveAlerts(router: Router, project: Project, database: Database, outbox: Outbox): void {
  router.on(ROUTES.listAlerts, async ({ query }) => {
    await refuseUnknownFilters(database, project, query);
    const where = new Conditions()
      .add(query.suppressed ? 'true' : 'NOT suppressed')
      .add('entity = ?', query.entity)
      .add('entity_id = ?', query.entity_id)
      .add('status = ANY(?)', query.status)
      .add("alert ->> 'severity' = ANY(?)", query.severity)
      .add('source = ?', query.source)
      .add("alert ->> 'rule' = ?", query.rule)
      .add("alert ->> 'model_id' = ?", query.model_id)
      .add('number < ?', decodeCursor(query.cursor, 'number')[0]);
    const rows = await database.query<{ number: number; alert: Alert }>(
      `SELECT number, alert FROM alerting.alerts WHERE ${where.sql} ORDER BY number DESC LIMIT ${query.limit + 1}`,
      where.parameters,
    );
    return pageFrom(
      rows,
      query.limit,
      ({ number }) => [number],
      ({ alert }) => alert,
    );
  });

  router.on(ROUTES.getAlert, async ({ params }) => (await find(database, params.id)).alert);

  for (const action of ALERT_ACTIONS) {
    router.on(ROUTES[action], async ({ params, body }) => {
      const result = await database.transaction(async (sql) => {
        const { cause, memory, alert: before } = await find(sql, params.id, 'FOR UPDATE');
        const alert = act(before, action, body.note, Date.now());
        if (alert === before) return alert;
        // The time within which it would reopen runs on the stream's clock.
        if (memory && !isUnresolved(alert))
          memory.closedMs = (await readStreams(sql)).get(memory.stream)?.clock_ms ?? Date.now();
        await saveAlerts(sql, [alert], memory ? [{ cause, memory, alert }] : []);
        return alert;
      });
      // The action is stored either way, and the timer sends what this could not.
      await outbox.send().catch(() => {});
      return result;
    });
  }
}

async function find(sql: Sql, alertId: string, lock = ''): Promise<Stored> {
  const [found] = await sql.query<Stored>(
    `SELECT cause, memory, alert FROM alerting.alerts WHERE alert_id = $1 ${lock}`,
    [alertId],
  );
  if (!found) throw new PortentError('not-found', `There is no alert ${quote(alertId)}. "portent alerts" lists them.`);
  return found;
}
