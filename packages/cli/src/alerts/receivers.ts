import { collectAll } from '@portent/collections';
import { type Delivery, ROUTES } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { connect, printJson, printPage, printTable } from '@portent/terminal';
import { formatInstant, plainText } from '@portent/text';
import type { RemoteFlags } from '../flags.ts';

export async function listReceivers({ url, json }: RemoteFlags): Promise<void> {
  const page = await connect(url).call(ROUTES.listReceivers, { query: { limit: 1000 } });
  printPage(page, json, 'The project has no receivers. Add some under "alerts", and apply it.', (items) =>
    printTable(
      ['NAME', 'TYPE', 'PENDING', 'LAST DELIVERED', 'STATE'],
      items.map(({ name, type, pending, last_delivered_at, failing_since, last_error }) => [
        name,
        type,
        pending,
        last_delivered_at && formatInstant(last_delivered_at),
        failing_since
          ? `failing since ${formatInstant(failing_since)}: ${last_error}`
          : last_delivered_at
            ? 'ok'
            : 'not tried',
      ]),
    ),
  );
}

export async function testReceiver(name: string, { url, json }: RemoteFlags): Promise<void> {
  const delivery = await connect(url).call(ROUTES.testReceiver, { params: { name } });
  const detail = delivery.last_attempt?.detail;
  if (json) printJson(delivery);
  if (delivery.status !== 'delivered')
    throw new PortentError('failed', `The test message did not reach ${name}. ${detail}`);
  if (!json) console.log(`Sent a test message to ${name}. ${detail}`);
}

export async function listDeliveries({
  url,
  json,
  ...query
}: RemoteFlags & { receiver?: string; status?: string; limit: number }): Promise<void> {
  printPage(await connect(url).call(ROUTES.listDeliveries, { query }), json, 'No deliveries.', printDeliveries);
}

export function printDeliveries(deliveries: Delivery[]): void {
  printTable(
    ['CREATED', 'RECEIVER', 'STATUS', 'ATTEMPTS', 'ID', 'TITLE'],
    deliveries.map((one) => [
      formatInstant(one.created_at),
      one.receiver,
      one.status,
      one.attempts,
      one.delivery_id,
      one.title,
    ]),
  );
}

export async function showDelivery(id: string, { url, json }: RemoteFlags): Promise<void> {
  const client = connect(url);
  const delivery = await client.call(ROUTES.getDelivery, { params: { id } });
  const attempts = await collectAll(client.list(ROUTES.listAttempts, { params: { id } }));
  if (json) return printJson({ ...delivery, attempts });
  console.log(plainText(`To ${delivery.receiver}, ${delivery.status}: ${delivery.title}`));
  printTable(
    ['TIME', 'MS', 'RESULT'],
    attempts.map(({ at, duration_ms, detail }) => [formatInstant(at), duration_ms, detail]),
  );
}
