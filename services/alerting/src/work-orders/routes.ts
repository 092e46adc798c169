import { revised, SYSTEM } from '@portent/alert-policy';
import { ROUTES, type WorkOrder, type WorkOrderUpdate } from '@portent/contracts';
import { type Database, Listing, type Sql } from '@portent/database';
import { PortentError, quote } from '@portent/errors';
import { saveFailures } from '@portent/feature-store';
import type { Router } from '@portent/runtime';
import { isoTime } from '@portent/time';
import { reviseAlerts } from '../store/alerts.ts';
import { saveOrders } from './store.ts';

export function serveWorkOrders(router: Router, database: Database): void {
  router.on(ROUTES.listWorkOrders, ({ query }) =>
    new Listing<{ work_order: WorkOrder }>(database, 'alerting.work_orders')
      .add('status = ANY(?)', query.status)
      .add('entity_id = ?', query.entity_id)
      .add("(work_order ->> 'alert_resolution' IS NOT NULL) = ?", query.alert_closed)
      .page(query, ({ work_order }) => work_order),
  );

  router.on(ROUTES.getWorkOrder, ({ params }) => find(database, params.id));

  router.on(
    ROUTES.updateWorkOrder,
    ({ params, body: { status, external_id, due_at, failure, actor = null, note = null } }) =>
      database.transaction(async (sql) => {
        const { alert_id } = await find(sql, params.id);
        await reviseAlerts(sql, ['alert_id = $1 FOR UPDATE', alert_id], ({ alert }) => {
          const work_order_status = status ?? alert.work_order_status;
          const isNews = work_order_status !== alert.work_order_status || (note !== null && note !== alert.note);
          return isNews ? revised(alert, 'work_order', { work_order_status, actor, note }, Date.now()) : alert;
        });
        const order = await find(sql, params.id);
        if (failure) await recordFailure(sql, order, failure, actor);
        const edits = {
          external_id: external_id ?? order.external_id,
          due_at: due_at === undefined ? order.due_at : isoTime(due_at),
        };
        if (edits.external_id === order.external_id && edits.due_at === order.due_at) return order;
        const edited = { ...order, ...edits, revision: order.revision + 1, updated_at: isoTime(Date.now()) };
        await saveOrders(sql, [edited]);
        return edited;
      }),
  );
}

async function recordFailure(
  sql: Sql,
  { work_order_id: workOrderId, status, entity, entity_id: entityId }: WorkOrder,
  { time: timeMs, end: endMs, cause }: NonNullable<WorkOrderUpdate['failure']>,
  actor: string | null,
): Promise<void> {
  if (entity === SYSTEM)
    throw new PortentError('conflict', 'This work order is about Portent itself, so it cannot record a failure.');
  if (status !== 'DONE')
    throw new PortentError(
      'conflict',
      `A failure is recorded when the work is done, and this order is ${status}. Set its status to DONE too.`,
    );
  await saveFailures(sql, entity, [{ entityId, timeMs, endMs: endMs ?? null, cause: cause || null }], {
    actor,
    workOrderId,
  });
}

async function find(sql: Sql, id: string): Promise<WorkOrder> {
  const [found] = await sql.query<{ work_order: WorkOrder }>(
    'SELECT work_order FROM alerting.work_orders WHERE work_order_id = $1',
    [id],
  );
  if (found) return found.work_order;
  throw new PortentError('not-found', `There is no work order ${quote(id)}. "portent work-orders" lists them.`);
}
