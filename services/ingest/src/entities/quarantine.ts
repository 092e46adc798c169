import { sum } from '@portent/collections';
import { MAX_PAGE_SIZE, ROUTES } from '@portent/contracts';
import { Conditions, type Database, decodeCursor, pageFrom } from '@portent/database';
import type { EntityDirectory } from '@portent/feature-store';
import { Cleaner, type Present } from '@portent/ingestion';
import { type Log, type Router, recordInput } from '@portent/runtime';
import { isoTime } from '@portent/time';
import type { StreamLog } from '../intake/stream-log.ts';
import { type Replay, replay } from './replay.ts';

const COLUMNS = {
  stream: 'text',
  entity_id: 'text',
  arrival_ms: 'bigint',
  history: 'boolean',
  readings: 'integer',
  records: 'text',
} as const;

/**
 * Opens a cleaner. If the stream's entity kind has a quarantine, the cleaner holds back the readings of unknown
 * entities.
 */
export async function openCleaner(
  { stream, topics }: StreamLog,
  directory: EntityDirectory,
  present: Present,
  history = false,
): Promise<Cleaner> {
  if (stream.entity.unknown !== 'quarantine') return new Cleaner(stream, topics.partitions, { history, present });
  await directory.refresh();
  const admits = (entityId: string) => directory.isKnown(stream.entity, entityId);
  return new Cleaner(stream, topics.partitions, { admits, history, present });
}

/** Returns the number of readings. */
export async function holdReadings(
  database: Database,
  { stream, held, options }: Cleaner,
  arrivalMs: number,
): Promise<number> {
  if (held.size === 0) return 0;
  const rows = [...held].map(([entityId, records]) => [
    stream.name,
    entityId,
    arrivalMs,
    options.history ?? false,
    records.length,
    JSON.stringify(records),
  ]);
  await database.transaction((transaction) => transaction.copy('ingest.quarantine', COLUMNS, rows));
  return [...held.values()].reduce((count, records) => count + records.length, 0);
}

export function serveQuarantine(
  router: Router,
  logs: ReadonlyMap<string, StreamLog>,
  database: Database,
  directory: EntityDirectory,
): void {
  function isAdmitted(streamName: string, entityId: string): boolean {
    const entity = logs.get(streamName)?.stream.entity;
    return entity !== undefined && (entity.unknown === 'register' || directory.isKnown(entity, entityId));
  }

  router.on(ROUTES.listQuarantine, async ({ query: { cursor, limit } }) => {
    const [stream, entityId] = decodeCursor(cursor, 'string', 'string');
    const where = new Conditions().add('(stream, entity_id) > (?, ?)', stream, entityId);
    const rows = await database.query<{ stream: string; entity_id: string; readings: number; first_ms: number }>(
      `SELECT stream, entity_id, sum(readings) AS readings, min(arrival_ms) AS first_ms FROM ingest.quarantine
       WHERE ${where.sql} GROUP BY stream, entity_id ORDER BY stream, entity_id LIMIT ${limit + 1}`,
      where.parameters,
    );
    await directory.refresh();
    return pageFrom(
      rows,
      limit,
      (row) => [row.stream, row.entity_id],
      ({ first_ms, ...row }) => ({
        ...row,
        known: isAdmitted(row.stream, row.entity_id),
        first_held_at: isoTime(first_ms),
      }),
    );
  });

  router.on(ROUTES.replayQuarantine, async () => {
    await directory.refresh();
    const result: Replay = { replayed: 0, kept: new Map() };
    for (const [name, log] of logs) {
      const held = await database.query<{ entity_id: string }>(
        'SELECT DISTINCT entity_id FROM ingest.quarantine WHERE stream = $1',
        [name],
      );
      const known = held.map((row) => row.entity_id).filter((entityId) => isAdmitted(name, entityId));
      for (const history of [true, false]) await replay(database, log, known, history, result);
    }
    const kept = [...result.kept.values()];
    const still_held = sum(kept.map(({ readings }) => readings));
    return { replayed: result.replayed, ...(still_held > 0 && { still_held, refused: kept.slice(0, MAX_PAGE_SIZE) }) };
  });
}

/** Deletes what has been held since before `beforeMs`, and counts it as rejected. */
export async function expireQuarantine(database: Database, log: Log, beforeMs: number): Promise<void> {
  if (beforeMs <= 0) return;
  await database.transaction(async (sql) => {
    const expired = await sql.query<{ name: string; readings: number }>(
      `WITH deleted AS (DELETE FROM ingest.quarantine WHERE arrival_ms < $1 RETURNING stream, readings)
       SELECT stream AS name, sum(readings) AS readings FROM deleted GROUP BY 1 ORDER BY 1`,
      [beforeMs],
    );
    for (const { name, readings } of expired) {
      await recordInput(sql, { name, accepted: -readings, quarantined: -readings, rejected: readings });
      log.warn({ stream: name, readings }, 'deleted held readings that were older than retention.readings');
    }
  });
}
