import { ROUTES, type WorkOrder } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { actor, type Columns, connect, printColumns, printJson, printPage } from '@portent/terminal';
import { instant } from '../cells.ts';
import { limitOption, type Parent, remoteCommand } from '../flags.ts';

const COLUMNS: Columns<WorkOrder> = {
  ID: (order) => order.work_order_id,
  CREATED: (order) => instant(order.created_at),
  DUE: (order) => instant(order.due_at),
  ALERT: (order) => order.alert_resolution?.replace('operator', 'closed') ?? 'unresolved',
  PRIORITY: (order) => order.priority,
  STATUS: (order) => order.status,
  ASSIGNEE: (order) => order.assignee,
  'EXTERNAL ID': (order) => order.external_id,
  TITLE: (order) => order.title,
};

export function addWorkOrders(program: Parent): void {
  const orders = program.command('work-orders').description('List work orders, and report progress on them');

  remoteCommand(orders, 'list', 'List work orders, newest first (the default)', true)
    .option('--status <statuses>', 'such as OPEN,IN_PROGRESS')
    .option('--entity <id>', 'only those of this entity')
    .option('--alert-closed', 'only those whose alert has recovered or closed')
    .addOption(limitOption())
    .action(async ({ url, json, entity, alertClosed, ...filters }) => {
      const query = { ...filters, entity_id: entity, alert_closed: alertClosed };
      const page = await connect(url).call(ROUTES.listWorkOrders, { query });
      printPage(page, json, COLUMNS, 'No work orders.');
    });

  remoteCommand(orders, 'update <id>', 'Report progress on a work order')
    .option('--status <status>', 'OPEN, IN_PROGRESS, DONE or CANCELLED')
    .option('--external-id <text>', 'its number in your maintenance system')
    .option('--due <time>', 'when it must be done; in UTC unless it has an offset')
    .option('--note <text>', "kept in its alert's timeline")
    .option('--failed-at <time>', 'with DONE, record that its entity failed then; in UTC unless it has an offset')
    .option('--repaired-at <time>', 'when it worked again after that failure')
    .option('--cause <text>', 'the cause of that failure')
    .action(async (id, { url, json, externalId, due, note, failedAt, repairedAt, cause, ...flags }) => {
      if (failedAt === undefined && (repairedAt ?? cause) !== undefined)
        throw new PortentError('invalid', '--repaired-at and --cause describe a failure. Pass --failed-at TIME too.');
      const failure = failedAt === undefined ? undefined : { time: failedAt, end: repairedAt, cause };
      const status = flags.status?.toUpperCase().replace('-', '_') as WorkOrder['status'] | undefined;
      if ((status ?? externalId ?? due ?? note ?? failure) === undefined)
        throw new PortentError(
          'invalid',
          'Say what has changed, with --status, --external-id, --due, --note or --failed-at.',
        );
      const body = { status, external_id: externalId, due_at: due, note, failure, actor: actor() };
      const order = await connect(url).call(ROUTES.updateWorkOrder, { params: { id }, body });
      if (json) printJson(order);
      else printColumns([order], COLUMNS);
      if (failure) console.error('The failure is recorded. "portent failures" lists it.');
    });
}
