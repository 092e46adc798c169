import type { AuditEntry, AuditQuery, Page } from '@portent/contracts';
import { Listing, type Sql } from '@portent/database';
import { storableText } from '@portent/text';
import type { z } from 'zod';
import { withoutKeys } from './secret.ts';

const KEEP = '400 days';
/** Anybody can cause unauthorised requests, so their records are kept only briefly. */
const KEEP_UNAUTHORIZED = '7 days';
const MAX_TEXT_LENGTH = 300;
const MAX_DETAILS_LENGTH = 4000;
const MAX_CHANGES = 50;
/** A project's text may have a secret written into it, and a message is data. */
const LEFT_OUT = ['text', 'payload'];

export type Attempt = Pick<AuditEntry, 'key_id' | 'key_name' | 'address' | 'method' | 'path' | 'status'> & {
  details?: object;
};

export async function addEntry(sql: Sql, attempt: Attempt): Promise<number> {
  const { key_id, key_name, address, method, path, details = {}, status } = attempt;
  const [{ number }] = await sql.query<{ number: number }>(
    `INSERT INTO access.audit (key_id, key_name, address, method, path, details, status)
     VALUES ($1, $2, $3, $4, $5, $6, $7) RETURNING number`,
    [key_id, key_name, address.slice(-MAX_TEXT_LENGTH), method, short(path), briefly(details), status],
  );
  return number;
}

export async function closeEntry(sql: Sql, number: number, status: number, changes: string[]): Promise<void> {
  const more = changes.length - MAX_CHANGES;
  const kept = [...changes.slice(0, MAX_CHANGES).map(short), ...(more > 0 ? [`And ${more} more`] : [])];
  await sql.query('UPDATE access.audit SET status = $2, changes = $3 WHERE number = $1', [number, status, kept]);
}

export async function expireEntries(sql: Sql): Promise<void> {
  await sql.query(`DELETE FROM access.audit WHERE at < now() - interval '${KEEP}'`);
  await sql.query(`DELETE FROM access.audit WHERE status = 401 AND at < now() - interval '${KEEP_UNAUTHORIZED}'`);
}

export function listAudit(sql: Sql, query: z.output<typeof AuditQuery>): Promise<Page<AuditEntry>> {
  return new Listing<Omit<AuditEntry, 'at'> & { at: Date }>(sql, 'access.audit')
    .add('? IN (key_id, key_name)', query.key)
    .add('strpos(path, ?) > 0', query.path)
    .add('coalesce(status IN (401, 403), false) = ?', query.refused)
    .add('at >= to_timestamp(? / 1000.0)', query.from)
    .add('at < to_timestamp(? / 1000.0)', query.to)
    .page(query, (row) => ({ ...row, at: row.at.toISOString() }));
}

function short(text: string): string {
  return storableText(withoutKeys(text), MAX_TEXT_LENGTH);
}

function briefly(details: object): string {
  let room = MAX_DETAILS_LENGTH;
  const kept = Object.entries(details).flatMap(([name, value]) => {
    const length = name.length + (JSON.stringify(value)?.length ?? 0);
    if (LEFT_OUT.includes(name) || length > room) return [];
    room -= length;
    return [[name, value]];
  });
  return withoutKeys(JSON.stringify(Object.fromEntries(kept)));
}
