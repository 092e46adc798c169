import { revised } from '@portent/alert-policy';
import { ROUTES, type WorkOrder } from '@portent/contracts';
import { type Database, Listing, type Sql } from '@portent/database';
import { PortentError, quote } from '@portent/errors';
import type { Router } from '@portent/runtime';
import { isoTime } from '@portent/time';
import { reviseAlerts } from '../store/alerts.ts';
import { saveOrders } from './store.ts';

export function serveWorkOrders(router: Router, database: Database): void {
  router.on(ROUTES.listWorkOrders, ({ query }) =>
    new Listing<{ work_order: WorkOrder }>(database, 'alerting.work_orders')
      .add('status = ANY(?)', query.status)
      .add('entity_id = ?', query.entity_id)
      .page(query, ({ work_order }) => work_order),
  );

  router.on(ROUTES.getWorkOrder, ({ params }) => find(database, params.id));

  router.on(ROUTES.updateWorkOrder, ({ params, body: { status, external_id, actor = null, note = null } }) =>
    database.transaction(async (sql) => {
      const { alert_id } = await find(sql, params.id);
      await reviseAlerts(sql, ['alert_id = $1 FOR UPDATE', alert_id], ({ alert }) => {
        const work_order_status = status ?? alert.work_order_status;
        const isNews = work_order_status !== alert.work_order_status || (note !== null && note !== alert.note);
        return isNews ? revised(alert, 'work_order', { work_order_status, actor, note }, Date.now()) : alert;
      });
      const order = await find(sql, params.id);
      if (external_id === undefined || external_id === order.external_id) return order;
      const numbered = { ...order, external_id, revision: order.revision + 1, updated_at: isoTime(Date.now()) };
      await saveOrders(sql, [numbered]);
      return numbered;
    }),
  );
}

async function find(sql: Sql, id: string): Promise<WorkOrder> {
  const [found] = await sql.query<{ work_order: WorkOrder }>(
    'SELECT work_order FROM alerting.work_orders WHERE work_order_id = $1',
    [id],
  );
  if (found) return found.work_order;
  throw new PortentError('not-found', `There is no work order ${quote(id)}. "portent work-orders" lists them.`);
}
