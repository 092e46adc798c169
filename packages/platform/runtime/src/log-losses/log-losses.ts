// Records what Kafka has lost, and keeps the marks by which Portent notices a loss.
import type { LogInspector } from '@portent/bus';
import type { Sql } from '@portent/database';
import type { Log } from '../log.ts';

const LOG_LINES = {
  deleted: "Kafka deleted messages before Portent had read them; raise the topic's retention",
  rewound: 'a Kafka partition has gone backwards; Portent reads on from where it differs',
};

export interface Place {
  topic: string;
  partition: number;
}

/** The last message that was read of a partition. */
export interface Mark extends Place {
  shift: number;
  bus_offset: number;
  time_ms: number | null;
}

export interface Loss {
  topic: string;
  /** Messages that were deleted unread. */
  deleted: number;
  /** Partitions that went backwards, which may have lost any number. */
  rewound: number;
  last_ms: number;
}

/**
 * Reads each partition's mark. Call it before reading the partition's bounds, so that no mark is newer than the bounds.
 */
export async function readMarks(sql: Sql, topic: string): Promise<Map<number, Mark>> {
  const marks = await sql.query<Mark>('SELECT * FROM runtime.log_marks WHERE topic = $1', [topic]);
  return new Map(marks.map((mark) => [mark.partition, mark]));
}

/** A mark only moves forward. */
export async function advanceMarks(sql: Sql, marks: Mark[]): Promise<void> {
  if (marks.length === 0) return;
  await sql.query(
    `INSERT INTO runtime.log_marks AS m SELECT * FROM json_populate_recordset(NULL::runtime.log_marks, $1) ORDER BY partition
     ON CONFLICT (topic, partition) DO UPDATE SET shift = excluded.shift, bus_offset = excluded.bus_offset, time_ms = excluded.time_ms
     WHERE (excluded.shift, excluded.bus_offset) > (m.shift, m.bus_offset)`,
    [JSON.stringify(marks)],
  );
}

/** True if the partition ends before the marked message, or has another in its place. */
export async function hasGoneBackwards(
  inspector: LogInspector,
  mark: Mark,
  bounds: { low: number; high: number },
): Promise<boolean> {
  if (mark.bus_offset >= bounds.high) return true;
  if (mark.bus_offset < bounds.low || mark.time_ms === null) return false;
  const timeMs = await inspector.timeAt(mark.topic, mark.partition, mark.bus_offset);
  return timeMs !== undefined && timeMs !== mark.time_ms;
}

/** A loss that several readers notice counts once. */
export async function recordLoss(
  sql: Sql,
  log: Log,
  loss: Place & { cause: keyof typeof LOG_LINES; from_offset: number; messages: number },
): Promise<void> {
  log.error(loss, LOG_LINES[loss.cause]);
  await sql.query(
    `INSERT INTO runtime.log_losses VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (topic, partition, cause, from_offset)
     DO UPDATE SET messages = excluded.messages, at_ms = excluded.at_ms`,
    [loss.topic, loss.partition, loss.cause, loss.from_offset, loss.messages, Date.now()],
  );
}

export function readLosses(sql: Sql, sinceMs = 0): Promise<Loss[]> {
  return sql.query(
    `SELECT topic, sum(messages)::bigint AS deleted, count(*) FILTER (WHERE cause = 'rewound') AS rewound, max(at_ms) AS last_ms
     FROM runtime.log_losses WHERE at_ms >= $1 GROUP BY topic ORDER BY topic`,
    [sinceMs],
  );
}
