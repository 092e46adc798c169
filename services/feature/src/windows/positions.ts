import type { Sql } from '@portent/database';
import { partitionOf } from '@portent/hashing';
import { BEFORE_ALL_MS } from '@portent/time';
import type { Position } from '@portent/windows';

const AT_THE_START: Position = {
  closedMs: BEFORE_ALL_MS,
  historyBeforeMs: BEFORE_ALL_MS,
  isHistoryOpen: false,
  panesFromMs: BEFORE_ALL_MS,
};

export async function writePosition(sql: Sql, stream: string, partition: number, position: Position): Promise<void> {
  await sql.query(
    `INSERT INTO feature.positions VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (stream, partition)
     DO UPDATE SET closed_ms = $3, history_before_ms = $4, history_open = $5, panes_from_ms = $6`,
    [stream, partition, position.closedMs, position.historyBeforeMs, position.isHistoryOpen, position.panesFromMs],
  );
}

export interface Positions {
  all: Position[];
  of(entityId: string): Position;
}

export async function readPositions(sql: Sql, stream: string, partitions: number): Promise<Positions> {
  const rows = await sql.query<Position & { partition: number }>(
    `SELECT partition, closed_ms AS "closedMs", history_before_ms AS "historyBeforeMs",
       history_open AS "isHistoryOpen", panes_from_ms AS "panesFromMs"
     FROM feature.positions WHERE stream = $1`,
    [stream],
  );
  const all: Position[] = new Array(partitions).fill(AT_THE_START);
  for (const row of rows) all[row.partition] = row;
  return { all, of: (entityId) => all[partitionOf(entityId, partitions)] };
}

export interface Reminder {
  entity_id: string;
  time_ms: number;
}

export async function leaveReminders(sql: Sql, stream: string, partitions: number, all: Reminder[]): Promise<void> {
  if (all.length === 0) return;
  await sql.query('INSERT INTO feature.reminders SELECT $1, * FROM unnest($2::integer[], $3::text[], $4::bigint[])', [
    stream,
    all.map(({ entity_id }) => partitionOf(entity_id, partitions)),
    all.map(({ entity_id }) => entity_id),
    all.map(({ time_ms }) => time_ms),
  ]);
}

export function takeReminders(sql: Sql, stream: string, partition: number): Promise<Reminder[]> {
  const text = 'DELETE FROM feature.reminders WHERE stream = $1 AND partition = $2 RETURNING entity_id, time_ms';
  return sql.query(text, [stream, partition]);
}
