import type { Sql } from '@portent/database';
import type { Span } from '@portent/time';

export async function addPauses(sql: Sql, stream: string, pauses: Span[]): Promise<void> {
  if (pauses.length === 0) return;
  await sql.query(
    'INSERT INTO runtime.pauses SELECT $1, * FROM unnest($2::bigint[], $3::bigint[]) ON CONFLICT DO NOTHING',
    [stream, pauses.map(([, toMs]) => toMs), pauses.map(([fromMs]) => fromMs)],
  );
}

export async function readPauses(sql: Sql, stream: string, afterMs: number): Promise<Span[]> {
  const rows = await sql.query<{ from_ms: number; to_ms: number }>(
    'SELECT from_ms, to_ms FROM runtime.pauses WHERE stream = $1 AND to_ms > $2',
    [stream, afterMs],
  );
  return rows.map(({ from_ms, to_ms }) => [from_ms, to_ms]);
}

export async function forgetPauses(sql: Sql, stream: string, beforeMs: number): Promise<void> {
  await sql.query('DELETE FROM runtime.pauses WHERE stream = $1 AND to_ms < $2', [stream, beforeMs]);
}
