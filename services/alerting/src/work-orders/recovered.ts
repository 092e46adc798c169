import { isNeedless, revised } from '@portent/alert-policy';
import type { AlertPolicy } from '@portent/contracts';
import type { Database } from '@portent/database';
import { reviseAlerts } from '../store/alerts.ts';

/** Nobody has touched the work order since readings resolved its alert. */
const LEFT_OPEN = `alert_id IN (
    SELECT alert_id FROM alerting.work_orders
    WHERE status = 'OPEN' AND work_order ->> 'alert_resolution' IN ('recovered', 'transient')
  ) AND 'resolved' = (
    SELECT c.alert ->> 'change' FROM alerting.changes c
    WHERE c.alert_id = alerts.alert_id AND c.alert ->> 'change' IN ('resolved', 'work_order') ORDER BY id DESC LIMIT 1
  ) AND 'started' <> ALL(SELECT c.alert ->> 'change' FROM alerting.changes c WHERE c.alert_id = alerts.alert_id)`;

/** Applies `cancel_when_recovered` to the work orders whose alerts recovered before it was set. */
export async function cancelRecovered(database: Database, policy: AlertPolicy, nowMs: number): Promise<void> {
  if (!policy.work_orders.cancel_when_recovered) return;
  await database.transaction((sql) =>
    reviseAlerts(sql, [`${LEFT_OPEN} ORDER BY number FOR UPDATE`], ({ alert }) =>
      isNeedless(alert, policy) ? revised(alert, 'work_order', { work_order_status: 'CANCELLED' }, nowMs) : alert,
    ),
  );
}
