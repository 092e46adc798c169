import { collectAll } from '@portent/collections';
import { type Delivery, type ReceiverState, ROUTES } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { type Columns, connect, printJson, printPage, printTable } from '@portent/terminal';
import { formatInstant, plainText } from '@portent/text';
import { instant } from '../cells.ts';
import { limitOption, type Parent, type RemoteFlags, remoteCommand } from '../flags.ts';

const RECEIVER_COLUMNS: Columns<ReceiverState> = {
  NAME: (receiver) => receiver.name,
  TYPE: (receiver) => receiver.type,
  PENDING: (receiver) => receiver.pending,
  'LAST DELIVERED': (receiver) => instant(receiver.last_delivered_at),
  STATE: ({ failing_since, last_error, last_delivered_at }) =>
    failing_since ? `failing since ${instant(failing_since)}: ${last_error}` : last_delivered_at ? 'ok' : 'not tried',
};

export const DELIVERY_COLUMNS: Columns<Delivery> = {
  CREATED: (delivery) => instant(delivery.created_at),
  RECEIVER: (delivery) => delivery.receiver,
  STATUS: (delivery) => delivery.status,
  ATTEMPTS: (delivery) => delivery.attempts,
  ID: (delivery) => delivery.delivery_id,
  TITLE: (delivery) => delivery.title,
};

export function addReceivers(program: Parent): void {
  const receivers = program.command('receivers').description('Show where alerts are sent, and try it');
  remoteCommand(receivers, 'list', 'List receivers, with what waits for each (the default)', true).action(
    async ({ url, json }) => {
      const page = await connect(url).call(ROUTES.listReceivers, { query: { limit: 1000 } });
      printPage(page, json, RECEIVER_COLUMNS, 'The project has no receivers. Add some under "alerts", and apply it.');
    },
  );
  remoteCommand(receivers, 'test <name>', 'Send a test message').action(async (name, { url, json }) => {
    const delivery = await connect(url).call(ROUTES.testReceiver, { params: { name } });
    const detail = delivery.last_attempt?.detail;
    if (json) printJson(delivery);
    if (delivery.status !== 'delivered')
      throw new PortentError('failed', `The test message did not reach ${name}. ${detail}`);
    if (!json) console.log(`Sent a test message to ${name}. ${detail}`);
  });
}

export function addDeliveries(program: Parent): void {
  remoteCommand(program, 'deliveries [id]', 'List messages to receivers, or every attempt at one')
    .option('--receiver <name>', 'only those to this receiver')
    .option('--status <status>', 'pending, delivered or failed')
    .addOption(limitOption())
    .action(async (id, { url, json, ...query }) => {
      if (id) return showDelivery(id, { url, json });
      printPage(await connect(url).call(ROUTES.listDeliveries, { query }), json, DELIVERY_COLUMNS, 'No deliveries.');
    });
}

async function showDelivery(id: string, { url, json }: RemoteFlags): Promise<void> {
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
