// How far input has come: written by ingest and by each consumer, read by the status.
import type { ServiceName } from '@portent/contracts';
import type { Sql } from '@portent/database';
import type { Counts } from './consumer/handler.ts';

const QUIET_MS = 5000;
/** The clock does not make up for time in which no ingest was running. */
const MAX_TICK_MS = 3000;

export interface StreamProgress {
  name: string;
  accepted: number;
  rejected: number;
  quarantined: number;
  released: number;
  clock_ms: number | null;
}

/** How many of a stream's readings have gone into the log. Ticks carry this number. */
export function loggedReadings({ accepted, quarantined, released }: StreamProgress): number {
  return accepted - quarantined + released;
}

export interface PartitionProgress {
  service: ServiceName;
  partition: number;
  next_offset: number;
  counts: Counts;
}

/** Adds to a stream's counts, moves its clock forward to `clock_ms`, and restarts its quiet period. */
export async function recordInput(sql: Sql, input: Partial<StreamProgress> & { name: string }): Promise<void> {
  const { name, accepted = 0, rejected = 0, quarantined = 0, released = 0, clock_ms = null } = input;
  await sql.query(
    `INSERT INTO runtime.streams AS s (name, accepted, rejected, quarantined, released, clock_ms)
     VALUES ($1, $2, $3, $4, $5, $6)
     ON CONFLICT (name) DO UPDATE SET
       accepted = s.accepted + $2, rejected = s.rejected + $3, quarantined = s.quarantined + $4,
       released = s.released + $5, clock_ms = greatest(s.clock_ms, $6), input_at = now()`,
    [name, accepted, rejected, quarantined, released, clock_ms],
  );
}

/** Lets the clock of a quiet stream run on by the time since any replica last did so, never past now. */
export async function tickStream(sql: Sql, name: string, nowMs: number): Promise<StreamProgress> {
  const [stream] = await sql.query<StreamProgress>(
    `UPDATE runtime.streams SET
       clock_ms = clock_ms + greatest(0, least(
         $2 - clock_ms,
         ${MAX_TICK_MS},
         1000 * extract(epoch FROM now() - greatest(ticked_at, input_at + interval '${QUIET_MS} milliseconds'))
       ))::bigint,
       ticked_at = now()
     WHERE name = $1 RETURNING *`,
    [name, nowMs],
  );
  return stream;
}

export async function readStreams(sql: Sql): Promise<Map<string, StreamProgress>> {
  return new Map((await sql.query<StreamProgress>('SELECT * FROM runtime.streams')).map((row) => [row.name, row]));
}

export async function writeProgress(sql: Sql, rows: PartitionProgress[]): Promise<void> {
  const newest = new Map(rows.map((row) => [row.partition, row]));
  await sql.query(
    `INSERT INTO runtime.progress SELECT * FROM jsonb_populate_recordset(NULL::runtime.progress, $1) ORDER BY partition
     ON CONFLICT (service, partition) DO UPDATE SET next_offset = excluded.next_offset, counts = excluded.counts`,
    [JSON.stringify([...newest.values()])],
  );
}

export async function readProgress(sql: Sql): Promise<{ partitions: PartitionProgress[]; deadLetters: number }> {
  const partitions = await sql.query<PartitionProgress>(
    `SELECT service, partition, greatest(p.next_offset, c.next_offset) AS next_offset, coalesce(p.counts, c.counts) AS counts
     FROM runtime.checkpoints c LEFT JOIN runtime.progress p USING (service, partition)`,
  );
  const [{ count }] = await sql.query<{ count: number }>('SELECT count(*) FROM runtime.dead_letters');
  return { partitions, deadLetters: count };
}
