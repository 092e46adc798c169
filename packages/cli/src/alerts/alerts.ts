import { type Client, readEvents } from '@portent/client';
import { collectAll } from '@portent/collections';
import { type Alert, type AlertAction, ROUTE_OF_ACTION, ROUTES, type TimelineEntry } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import { actor, connect, printAlert, printJson, printTable } from '@portent/terminal';
import { formatInstant } from '@portent/text';
import type { RemoteFlags } from '../flags.ts';
import { printDeliveries } from './receivers.ts';

type Filters = Partial<Record<'status' | 'severity' | 'source' | 'rule' | 'entity' | 'assignee' | 'search', string>>;

export async function listAlerts({
  url,
  json,
  entity,
  ...filters
}: RemoteFlags & Filters & { label?: string[]; limit: number }): Promise<void> {
  const client = connect(url);
  const page = await client.call(ROUTES.listAlerts, { query: { ...filters, entity_id: entity } });
  if (json) return printJson(page);
  if (page.items.length === 0) console.error(entity === undefined ? 'No alerts.' : await noneOf(client, entity));
  for (const alert of page.items) printAlert(alert);
  if (page.next)
    console.error(`These are the newest ${filters.limit}. Raise --limit, or narrow the list with --status.`);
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

export async function showAlert(id: string, { url, json }: RemoteFlags): Promise<void> {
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
  printDeliveries(deliveries.reverse());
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

export async function followAlerts({ url, json }: RemoteFlags): Promise<void> {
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

export async function actOnAlerts(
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

export async function showPrecision({
  url,
  json,
  ...query
}: RemoteFlags & { from?: string; to?: string }): Promise<void> {
  const items = await collectAll(connect(url).list(ROUTES.listPrecision, { query }));
  if (json) return printJson({ items, next: null });
  printTable(
    ['NAME', 'SOURCE', 'ALERTS', 'CONFIRMED', 'FALSE POSITIVES', 'PRECISION'],
    items.map((row) => [
      row.name,
      row.source,
      row.alerts,
      row.confirmed,
      row.false_positives,
      row.precision?.toFixed(2),
    ]),
  );
}
