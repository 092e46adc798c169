import { ROUTES, type WorkOrder } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { actor, connect, printJson, printPage, printTable } from '@portent/terminal';
import { formatInstant } from '@portent/text';
import type { RemoteFlags } from '../flags.ts';

export async function listWorkOrders({
  url,
  json,
  entity,
  ...filters
}: RemoteFlags & { status?: string; entity?: string; limit: number }): Promise<void> {
  const page = await connect(url).call(ROUTES.listWorkOrders, { query: { ...filters, entity_id: entity } });
  printPage(page, json, 'No work orders.', printOrders);
}

export async function updateWorkOrder(
  id: string,
  flags: RemoteFlags & { status?: string; externalId?: string; note?: string },
): Promise<void> {
  const { url, json, externalId, note } = flags;
  const status = flags.status?.toUpperCase().replace('-', '_') as WorkOrder['status'] | undefined;
  if ((status ?? externalId ?? note) === undefined)
    throw new PortentError('invalid', 'Say what has changed, with --status, --external-id or --note.');
  const body = { status, external_id: externalId, note, actor: actor() };
  const order = await connect(url).call(ROUTES.updateWorkOrder, { params: { id }, body });
  if (json) printJson(order);
  else printOrders([order]);
}

function printOrders(orders: WorkOrder[]): void {
  printTable(
    ['ID', 'CREATED', 'PRIORITY', 'STATUS', 'ASSIGNEE', 'EXTERNAL ID', 'TITLE'],
    orders.map((one) => [
      one.work_order_id,
      formatInstant(one.created_at),
      one.priority,
      one.status,
      one.assignee,
      one.external_id,
      one.title,
    ]),
  );
}
