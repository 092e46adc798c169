import { readEvents } from '@portent/client';
import { type Alert, type AlertAction, ROUTES } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { printAlert, printJson } from '../output.ts';
import { connect } from './connect.ts';

export interface AlertFlags {
  url: string;
  json?: boolean;
  status?: string;
  severity?: string;
  source?: string;
  entity?: string;
  limit: number;
}

export async function listAlerts({ url, json, status, severity, source, entity, limit }: AlertFlags): Promise<void> {
  const query = { status, severity, source, entity_id: entity, limit };
  const page = await connect(url).call(ROUTES.listAlerts, { query });
  if (json) return printJson(page);
  if (page.items.length === 0) console.error('No alerts.');
  for (const alert of page.items) printAlert(alert);
  if (page.next) console.error(`These are the newest ${limit}. Raise --limit, or narrow the list with --status.`);
}

export async function followAlerts({ url, json }: { url: string; json?: boolean }): Promise<void> {
  const events = readEvents<Alert>(await connect(url).request(ROUTES.streamAlerts));
  console.error('Waiting for alerts. Ctrl-C stops.');
  const lost = new PortentError('unavailable', `Portent at ${url} closed the stream of alerts.`);
  try {
    for await (const alert of events) {
      if (json) console.log(JSON.stringify(alert));
      else printAlert(alert);
    }
  } catch {
    // A connection that broke and one that ended mean the same here.
  }
  throw lost;
}

export async function actOnAlert(
  action: AlertAction,
  id: string,
  flags: { url: string; json?: boolean; note?: string },
): Promise<void> {
  const alert = await connect(flags.url).call(ROUTES[action], { params: { id }, body: { note: flags.note } });
  if (flags.json) printJson(alert);
  else printAlert(alert);
}
