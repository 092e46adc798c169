import type { ApiKey, Page, Role } from '@portent/contracts';
import { type Database, Listing, type PageRequest, type Sql } from '@portent/database';
import { PortentError, quote, suggest } from '@portent/errors';
import { newSecret, type Secret } from './secret.ts';

/** Every process holds them all in memory. */
const MAX_ACTIVE_KEYS = 1000;
const ACTIVE = "revoked_at IS NULL AND coalesce(expires_at, 'infinity') > now()";

export interface KeyRow {
  number: number;
  key_id: string;
  hash: string;
  kind: 'user' | 'process' | 'lent';
  name: string;
  roles: Role[];
  rate: number;
  created_at: Date;
  expires_at: Date | null;
  revoked_at: Date | null;
  used_at: Date | null;
}

type Grant = Pick<KeyRow, 'kind' | 'name' | 'roles' | 'rate'> & { lastsMs?: number };

/** Storing a key again makes it last `lastsMs` from now. */
export async function storeKey(sql: Sql, secret: Secret, { kind, name, roles, rate, lastsMs }: Grant): Promise<KeyRow> {
  const [row] = await sql.query<KeyRow>(
    `INSERT INTO access.keys (key_id, hash, kind, name, roles, rate, expires_at)
     VALUES ($1, $2, $3, $4, $5, $6, now() + $7 * interval '1 millisecond')
     ON CONFLICT (key_id) DO UPDATE SET expires_at = excluded.expires_at RETURNING *`,
    [secret.keyId, secret.hash, kind, name, [...new Set(roles)], rate, lastsMs],
  );
  return row;
}

export function createKey(database: Database, grant: Omit<Grant, 'kind'>): Promise<ApiKey & { key: string }> {
  return database.exclusively('keys', async (sql) => {
    const active = await usersKeys(sql);
    if (active.some(({ name }) => name === grant.name))
      throw new PortentError(
        'conflict',
        `A key is named ${quote(grant.name)} already. Revoke it, or choose another name.`,
      );
    if (active.length >= MAX_ACTIVE_KEYS)
      throw new PortentError('conflict', `There are ${MAX_ACTIVE_KEYS} active keys, which is the limit. Revoke some.`);
    const secret = newSecret();
    return { ...present(await storeKey(sql, secret, { ...grant, kind: 'user' })), key: secret.key };
  });
}

/** `mustKeepAdmin` where nothing else would let anybody make keys again. */
export function revokeKey(database: Database, idOrName: string, mustKeepAdmin: boolean): Promise<ApiKey> {
  return database.exclusively('keys', async (sql) => {
    const active = await usersKeys(sql);
    const found =
      active.find(({ key_id }) => key_id === idOrName) ?? active.find(({ name }) => name === idOrName.normalize());
    if (!found) {
      const names = active.map(({ name }) => name);
      throw new PortentError(
        'not-found',
        `No active key has the id or name ${quote(idOrName)}. ${suggest(idOrName, names)}`,
      );
    }
    const admins = active.filter(({ roles }) => roles.includes('admin'));
    if (mustKeepAdmin && admins.length === 1 && admins[0] === found)
      throw new PortentError('conflict', `${quote(found.name)} is the last admin key. Make another one first.`);
    const text = 'UPDATE access.keys SET revoked_at = now() WHERE key_id = $1 RETURNING *';
    return present((await sql.query<KeyRow>(text, [found.key_id]))[0]);
  });
}

export function listKeys(sql: Sql, query: PageRequest & { ended: boolean }): Promise<Page<ApiKey>> {
  return new Listing<KeyRow>(sql, 'access.keys')
    .add(`kind = 'user' AND (? OR ${ACTIVE})`, query.ended)
    .page(query, present);
}

export function usersKeys(sql: Sql): Promise<KeyRow[]> {
  return sql.query<KeyRow>(`SELECT * FROM access.keys WHERE kind = 'user' AND ${ACTIVE}`);
}

/**
 * Reads the valid keys, and keys that ended in the last month so that their holders can be told why. Other work never
 * blocks it.
 */
export function keysToKnow(database: Database): Promise<KeyRow[]> {
  return database.prepared<KeyRow>(
    'keys',
    `SELECT * FROM access.keys WHERE coalesce(least(revoked_at, expires_at), 'infinity') > now() - interval '30 days'
     ORDER BY ${ACTIVE} DESC, number DESC LIMIT ${5 * MAX_ACTIVE_KEYS}`,
    [],
  );
}

export async function markUsed(sql: Sql, keyId: string): Promise<void> {
  // A row that is locked is being marked by another process.
  await sql.query(
    `UPDATE access.keys SET used_at = now()
     WHERE key_id IN (SELECT key_id FROM access.keys WHERE key_id = $1 FOR UPDATE SKIP LOCKED)`,
    [keyId],
  );
}

/** Also deletes the keys that dead processes left behind. */
export async function forgetOwnKey(sql: Sql, keyId: string): Promise<void> {
  await sql.query("DELETE FROM access.keys WHERE kind <> 'user' AND (key_id = $1 OR expires_at < now())", [keyId]);
}

export function statusOf({ revoked_at, expires_at }: KeyRow, nowMs: number): ApiKey['status'] {
  return revoked_at ? 'revoked' : expires_at && expires_at.getTime() <= nowMs ? 'expired' : 'active';
}

function present(row: KeyRow): ApiKey {
  const { key_id, name, roles, rate, created_at, expires_at, revoked_at, used_at } = row;
  return {
    key_id,
    name,
    roles,
    rate,
    status: statusOf(row, Date.now()),
    created_at: created_at.toISOString(),
    expires_at: expires_at?.toISOString() ?? null,
    revoked_at: revoked_at?.toISOString() ?? null,
    used_at: used_at?.toISOString() ?? null,
  };
}
