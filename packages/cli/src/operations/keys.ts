import { collectAll } from '@portent/collections';
import { type ApiKey, ROUTES, type Role } from '@portent/contracts';
import { connect, printJson, printPage, printTable } from '@portent/terminal';
import { formatInstant } from '@portent/text';
import type { RemoteFlags } from '../flags.ts';

export async function listKeys({ url, json, ended }: RemoteFlags & { ended?: boolean }): Promise<void> {
  const items = await collectAll(connect(url).list(ROUTES.listKeys, { query: { ended } }));
  printPage({ items, next: null }, json, 'No keys. "portent keys create NAME --role ROLE" makes one.', printKeys);
}

export async function createKey(
  name: string,
  flags: RemoteFlags & { role: string[]; for?: string; rate?: number },
): Promise<void> {
  const client = connect(flags.url);
  const roles = flags.role.flatMap((list) => list.split(',')).map((role) => role.trim().toLowerCase() as Role);
  const { key_required } = await client.call(ROUTES.getIdentity);
  const made = await client.call(ROUTES.createKey, { body: { name, roles, expires_in: flags.for, rate: flags.rate } });
  if (flags.json) return printJson(made);
  console.log(made.key);
  console.error(
    `This is the key of ${made.name}, as ${made.roles.join(' and ')}. Keep it now: Portent stores only its hash.`,
  );
  if (!key_required)
    console.error(
      'This Portent is on loopback, and also answers without a key. With --host or PORTENT_API_KEY it does not.',
    );
}

export async function revokeKey(key: string, { url, json }: RemoteFlags): Promise<void> {
  // Whoever has found a leaked key has the whole of it, which must not go into an address.
  const params = { key: /^portent_([0-9a-f]{12})_/.exec(key)?.[1] ?? key };
  const revoked = await connect(url).call(ROUTES.revokeKey, { params });
  if (json) printJson(revoked);
  else console.log(`The key of ${revoked.name} is revoked.`);
}

function printKeys(keys: ApiKey[]): void {
  printTable(
    ['ID', 'NAME', 'ROLES', 'STATUS', 'RATE', 'CREATED', 'ENDS', 'LAST USED'],
    keys.map((key) => [
      key.key_id,
      key.name,
      key.roles.join(','),
      key.status,
      key.rate,
      ...[key.created_at, key.revoked_at ?? key.expires_at, key.used_at].map((at) => at && formatInstant(at)),
    ]),
  );
}
