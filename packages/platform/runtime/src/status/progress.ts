// How far input has come: written by ingest and by each consumer, read by the status.
import type { ServiceName } from '@portent/contracts';
import type { Database, Sql } from '@portent/database';
import type { Counts } from '../consumer/handler.ts';

const QUIET_MS = 5000;
/** A tick never advances the watermark further, so it does not make up for time in which no ingest was running. */
const MAX_TICK_MS = 3000;
/** A history whose sender has gone is ended after this long. */
const HISTORY_TIMEOUT_MS = 60_000;

export interface StreamProgress {
  name: string;
  accepted: number;
  rejected: number;
  quarantined: number;
  released: number;
  history_ends: number;
  /** The value of `loggedReadings` when the last history ended. */
  history_logged: number;
  /** Set while a history has begun and not ended. */
  history_at: Date | null;
  clock_ms: number | null;
  heard_ms: number | null;
  ticked_at: Date;
}

/** How many readings and ends of histories a stream has put in the log. Ticks carry this number. */
export function loggedReadings({ accepted, quarantined, released, history_ends }: StreamProgress): number {
  return accepted - quarantined + released + history_ends;
}

/** The name of the feature service's count that follows `loggedReadings` as their windows are stored. */
export function storedCount(stream: string): string {
  return `stored ${stream}`;
}

/** The name of its count that holds the watermark, in whole minutes, up to which it has stored all that was due. */
export function storedWatermarkCount(stream: string): string {
  return `watermark ${stream}`;
}

/** The name of its count that says up to which end a view's windows are stored. */
export function closedCount(view: string): string {
  return `closed ${view}`;
}

/** How many logged readings every partition of the feature service has stored. */
export function storedReadings(partitions: PartitionProgress[], stream: string): number {
  return lowestCount(partitions, 'feature', storedCount(stream));
}

export function storedWatermark(partitions: PartitionProgress[], stream: string): number {
  return lowestCount(partitions, 'feature', storedWatermarkCount(stream));
}

/** How many logged readings have reached every partition of alerting, which notes the newest tick from each path. */
export function alertedReadings(partitions: PartitionProgress[], path: string, stream: string): number {
  return lowestCount(partitions, 'alerting', `${path} ${stream}`);
}

function lowestCount(partitions: PartitionProgress[], of: ServiceName, name: string): number {
  return Math.min(...partitions.filter(({ service }) => service === of).map(({ counts }) => counts[name] ?? 0));
}

export interface PartitionProgress {
  service: ServiceName;
  partition: number;
  next_offset: number;
  counts: Counts;
}

/** Adds to a stream's counts, advances its watermark to `clock_ms`, and restarts its quiet period. */
export async function recordInput(sql: Sql, input: Partial<StreamProgress> & { name: string }): Promise<void> {
  const { name, accepted = 0, rejected = 0, quarantined = 0, released = 0, clock_ms = null, heard_ms = null } = input;
  await sql.query(
    `INSERT INTO runtime.streams AS s (name, accepted, rejected, quarantined, released, clock_ms, heard_ms)
     VALUES ($1, $2, $3, $4, $5, $6, $7)
     ON CONFLICT (name) DO UPDATE SET
       accepted = s.accepted + $2, rejected = s.rejected + $3, quarantined = s.quarantined + $4,
       released = s.released + $5, clock_ms = greatest(s.clock_ms, $6), heard_ms = greatest(s.heard_ms, $7),
       input_at = now()`,
    [name, accepted, rejected, quarantined, released, clock_ms, heard_ms],
  );
}

/** Adds to a stream's counts, and leaves its watermark and its quiet period unchanged. */
export async function recordHistory(
  sql: Sql,
  {
    name,
    accepted,
    rejected,
    quarantined,
    released,
  }: Pick<StreamProgress, 'name' | 'accepted' | 'rejected' | 'quarantined' | 'released'>,
  hasEnded: boolean,
): Promise<void> {
  await sql.query(
    `UPDATE runtime.streams SET
       accepted = accepted + $2, rejected = rejected + $3, quarantined = quarantined + $4, released = released + $5,
       history_ends = history_ends + $6::boolean::integer, history_at = CASE WHEN NOT $6 THEN now() END,
       history_logged = CASE WHEN $6 THEN accepted + $2 - quarantined - $4 + released + $5 + history_ends + 1 ELSE history_logged END
     WHERE name = $1`,
    [name, accepted, rejected, quarantined, released, hasEnded],
  );
}

export type TickedStream = StreamProgress & { history_abandoned: boolean | null };

/** Lets the clocks of quiet streams run on by the time since any replica last did so, never past now. */
export function tickStreams(sql: Sql, names: string[], nowMs: number): Promise<TickedStream[]> {
  return sql.query<TickedStream>(
    `UPDATE runtime.streams SET
       clock_ms = clock_ms + greatest(0, least(
         $2 - clock_ms,
         ${MAX_TICK_MS},
         1000 * extract(epoch FROM now() - greatest(ticked_at, input_at + interval '${QUIET_MS} milliseconds'))
       ))::bigint,
       ticked_at = now()
     WHERE name = ANY(ARRAY(SELECT name FROM runtime.streams WHERE name = ANY($1) ORDER BY name FOR UPDATE))
     RETURNING *, history_at < now() - interval '${HISTORY_TIMEOUT_MS} milliseconds' AS history_abandoned`,
    [names, nowMs],
  );
}

export async function readStreams(sql: Sql): Promise<Map<string, StreamProgress>> {
  return new Map((await sql.query<StreamProgress>('SELECT * FROM runtime.streams')).map((row) => [row.name, row]));
}

/** Null until the stream has had a live reading. */
export async function readWatermark(database: Database, name: string): Promise<number | null> {
  return (await database.query<StreamProgress>(watermarkQuery('$1'), [name]))[0]?.clock_ms ?? null;
}

/** The watermark as a subquery. `parameter` holds the stream's name. */
export function watermarkQuery(parameter: string): string {
  return `SELECT clock_ms FROM runtime.streams WHERE name = ${parameter}`;
}

/** Leaves out what a process says of a partition that another has taken since. */
export async function writeProgress(sql: Sql, rows: (PartitionProgress & { epoch: number })[]): Promise<void> {
  const newest = new Map(rows.map((row) => [row.partition, row]));
  await sql.query(
    `INSERT INTO runtime.progress (service, partition, next_offset, counts)
     SELECT service, partition, told.next_offset, told.counts FROM jsonb_populate_recordset(NULL::runtime.checkpoints, $1) told
     JOIN runtime.checkpoints USING (service, partition, epoch) ORDER BY partition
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
