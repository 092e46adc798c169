import { Option } from '@commander-js/extra-typings';
import { type Client, readEvents } from '@portent/client';
import { collectAll } from '@portent/collections';
import {
  type Alert,
  type AlertAction,
  AlertOrder,
  ROUTE_OF_ACTION,
  ROUTES,
  type TimelineEntry,
} from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import {
  actor,
  connect,
  printAlert,
  printColumns,
  printJson,
  printPage,
  printTable,
  wholeList,
} from '@portent/terminal';
import { formatInstant } from '@portent/text';
import { collect, type Parent, type RemoteFlags, remoteCommand, wholeNumber } from '../flags.ts';
import { DELIVERY_COLUMNS } from './receivers.ts';

const ACTIONS: Partial<Record<AlertAction, string>> = {
  acknowledge: 'Say that somebody has seen alerts, which stops their escalation',
  start: 'Say that work on alerts has begun',
  resolve: 'Close alerts as real faults that are dealt with',
  'false-positive': 'Close alerts as no fault',
  accept: 'Close alerts of a baseline, and have it take what it flagged as normal',
  'work-order': 'Give each of some alerts a work order',
};

export function addAlerts(program: Parent): void {
  const alerts = program.command('alerts').description('List, follow and act on alerts');

  remoteCommand(alerts, 'list', 'List alerts, newest first (the default)', true)
    .option('--status <statuses>', 'such as OPEN,ACKNOWLEDGED')
    .option('--severity <severities>', 'such as HIGH,CRITICAL')
    .option('--source <source>', 'rule, model, fallback or system')
    .option('--rule <name>', 'only those of this rule')
    .option('--entity <id>', 'only those of this entity')
    .option('--label <name=value>', 'such as site_id=north; may be repeated', collect)
    .option('--assignee <name>', 'only those assigned to this person')
    .option('--search <text>', 'in the title or description')
    .option('--overdue', 'only open ones that nobody has acknowledged in time')
    .option('--from <time>', 'only those first detected from then on; in UTC unless it has an offset')
    .option('--to <time>', 'and before then')
    .addOption(new Option('--order <order>', 'a reopened alert counts as new').choices(AlertOrder.options))
    .option('--limit <count>', 'how many to show', wholeNumber(1, 1000), 100)
    .action(async ({ url, json, entity, ...filters }) => {
      const client = connect(url);
      const page = await client.call(ROUTES.listAlerts, { query: { ...filters, entity_id: entity } });
      if (json) return printJson(page);
      if (page.items.length === 0) console.error(entity === undefined ? 'No alerts.' : await noneOf(client, entity));
      for (const alert of page.items) printAlert(alert);
      if (page.next)
        console.error(
          `These are the ${filters.order ? 'first' : 'newest'} ${filters.limit}. Raise --limit, or narrow the list with --status.`,
        );
    });
  remoteCommand(alerts, 'show <id>', 'Show an alert with its timeline and its messages').action(showAlert);
  remoteCommand(alerts, 'follow', 'Print each change of an alert as it happens').action(followAlerts);

  for (const [action, description] of Object.entries(ACTIONS)) {
    remoteCommand(alerts, `${action as AlertAction} <id...>`, description)
      .option('--note <text>', 'kept in the timeline')
      .action((ids, flags) => actOnAlerts(action as AlertAction, ids, flags));
  }
  remoteCommand(alerts, 'assign <id> <name>', 'Say who is to deal with an alert; "" for nobody')
    .option('--note <text>', 'kept in the timeline')
    .action((id, name, flags) => actOnAlerts('assign', [id], { ...flags, assignee: name || null }));
  remoteCommand(alerts, 'comment <id> <text>', "Add a note to an alert's timeline").action((id, note, flags) =>
    actOnAlerts('comment', [id], { ...flags, note }),
  );

  remoteCommand(alerts, 'precision', "Show how often each rule and model was right, by operators' verdicts")
    .option('--from <time>', 'only alerts first detected from then on')
    .option('--to <time>', 'and before then')
    .action(async ({ url, json, ...query }) =>
      printPage(await wholeList(connect(url).list(ROUTES.listPrecision, { query })), json, {
        NAME: (row) => row.name,
        SOURCE: (row) => row.source,
        ALERTS: (row) => row.alerts,
        CONFIRMED: (row) => row.confirmed,
        'FALSE POSITIVES': (row) => row.false_positives,
        PRECISION: (row) => row.precision?.toFixed(2),
      }),
    );
}

/** A mistyped id must not read as a healthy machine. */
async function noneOf(client: Client, id: string): Promise<string> {
  const { entities } = await client.call(ROUTES.getProject);
  const isUnknown = ({ name: entity }: { name: string }) =>
    client.call(ROUTES.getEntity, { params: { entity, id } }).then(
      () => false,
      (error) => error instanceof PortentError && error.kind === 'not-found',
    );
  const isNowhere = (await Promise.all(entities.map(isUnknown))).every(Boolean);
  return isNowhere ? `No alerts, and no entity has the id ${quote(id)}.` : 'No alerts.';
}

async function showAlert(id: string, { url, json }: RemoteFlags): Promise<void> {
  const client = connect(url);
  const alert = await client.call(ROUTES.getAlert, { params: { id } });
  const timeline = await collectAll(
    client.list(ROUTES.getTimeline, { params: { id }, query: { repeats: Boolean(json) } }),
  );
  const deliveries = await collectAll(client.list(ROUTES.listDeliveries, { query: { alert_id: id } }));
  if (json) return printJson({ ...alert, timeline, deliveries });
  printAlert(alert);
  console.log(`\n${alert.url}\n`);
  printTable(
    ['TIME', 'CHANGE', 'BY', 'NOTE'],
    timeline.map((entry) => [formatInstant(entry.at), changeText(entry), entry.actor, entry.note ?? '']),
  );
  if (deliveries.length === 0) return;
  console.log();
  printColumns(deliveries.reverse(), DELIVERY_COLUMNS);
}

function changeText(entry: TimelineEntry): string {
  const details: Partial<Record<Alert['change'], string>> = {
    worsened: `worsened to ${entry.severity}`,
    escalated: `escalated to ${entry.escalation_level}`,
    assigned: `assigned to ${entry.assignee ?? 'nobody'}`,
    silenced: `silenced by ${entry.silenced_by}`,
    work_order: `work order ${entry.work_order_status}`,
    resolved: entry.resolution === 'operator' ? 'resolved' : `resolved as ${entry.resolution}`,
    false_positive: 'marked as a false positive',
  };
  return details[entry.change] ?? entry.change;
}

async function followAlerts({ url, json }: RemoteFlags): Promise<void> {
  const events = readEvents<Alert>(await connect(url).request(ROUTES.streamAlerts));
  console.error('Waiting for alerts. Ctrl-C stops.');
  const lost = new PortentError('unavailable', `Portent at ${url} closed the stream of alerts.`);
  try {
    for await (const alert of events) {
      if (json) console.log(JSON.stringify(alert));
      else printAlert(alert);
    }
  } catch {
    // A broken connection is handled like a connection that ended.
  }
  throw lost;
}

async function actOnAlerts(
  action: AlertAction,
  ids: string[],
  { url, json, ...given }: RemoteFlags & { note?: string; assignee?: string | null },
): Promise<void> {
  const client = connect(url);
  const body = { ...given, actor: actor() };
  if (ids.length === 1) {
    const alert = await client.call(ROUTES[ROUTE_OF_ACTION[action]], { params: { id: ids[0] }, body });
    return json ? printJson(alert) : printAlert(alert);
  }
  const result = await client.call(ROUTES.actOnAlerts, {
    body: { ...body, action: action as 'start', alert_ids: ids },
  });
  if (json) printJson(result);
  else for (const alert of result.items) printAlert(alert);
  const refusals = result.rejected.map(({ alert_id, reason }) => `\n  ${alert_id}: ${reason}`);
  if (refusals.length > 0)
    throw new PortentError('failed', `Not done for ${refusals.length} of them:${refusals.join('')}`);
}
