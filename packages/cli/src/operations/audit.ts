import { ROUTES } from '@portent/contracts';
import { connect, printPage, printTable } from '@portent/terminal';
import { formatInstant } from '@portent/text';
import type { RemoteFlags } from '../flags.ts';

type Flags = RemoteFlags &
  Partial<Record<'key' | 'path' | 'from' | 'to', string>> & { refused?: boolean; limit: number };

export async function listAudit({ url, json, ...query }: Flags): Promise<void> {
  printPage(await connect(url).call(ROUTES.listAudit, { query }), json, 'No entries.', (entries) =>
    printTable(
      ['TIME', 'KEY', 'FROM', 'STATUS', 'REQUEST'],
      entries.map(({ at, key_name, address, status, method, path, details }) => [
        formatInstant(at),
        key_name,
        address,
        status,
        `${method} ${path} ${Object.keys(details).length > 0 ? JSON.stringify(details) : ''}`,
      ]),
    ),
  );
}
