import { ROUTES } from '@portent/contracts';
import { Conditions, type Database, decodeCursor, pageFrom } from '@portent/database';
import type { EntityDirectory } from '@portent/feature-store';
import type { Router } from '@portent/runtime';
import { isoTime } from '@portent/time';
import { takeFrames } from '../accept/clean-upload.ts';
import { Cleaner } from '../accept/cleaner.ts';
import type { StreamLog } from '../accept/stream-log.ts';

const COLUMNS = {
  stream: 'text',
  entity_id: 'text',
  arrival_ms: 'bigint',
  history: 'boolean',
  readings: 'integer',
  records: 'text',
} as const;
const ROWS_IN_ONE_REPLAY = 500;

/** A cleaner that holds back the readings of unknown entities, if the stream's entity is one that asks for it. */
export async function openCleaner(
  { stream, topics }: StreamLog,
  directory: EntityDirectory,
  history = false,
): Promise<Cleaner> {
  if (stream.entity.unknown !== 'quarantine') return new Cleaner(stream, topics.partitions, { history });
  await directory.refresh();
  const admits = (entityId: string) => directory.isKnown(stream.entity, entityId);
  return new Cleaner(stream, topics.partitions, { admits, history });
}

/** Gives the number of readings. */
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
    let replayed = 0;
    for (const [name, log] of logs) {
      const held = await database.query<{ entity_id: string }>(
        'SELECT DISTINCT entity_id FROM ingest.quarantine WHERE stream = $1',
        [name],
      );
      const known = held.map((row) => row.entity_id).filter((entityId) => isAdmitted(name, entityId));
      for (const history of [true, false]) {
        for (let count = known.length; count > 0; replayed += count) count = await replaySome(log, known, history);
      }
    }
    return { replayed };
  });

  /** The rows go only once their readings are in the log. A crash between the two leaves repeats, which count once. */
  function replaySome(log: StreamLog, entityIds: string[], history: boolean): Promise<number> {
    return database.transaction(async (sql) => {
      const rows = await sql.query<{ id: number; arrival_ms: number; records: string }>(
        `DELETE FROM ingest.quarantine WHERE id IN (
           SELECT id FROM ingest.quarantine WHERE stream = $1 AND entity_id = ANY($2) AND history = $3
           ORDER BY id LIMIT ${ROWS_IN_ONE_REPLAY}
         ) RETURNING id, arrival_ms, records`,
        [log.stream.name, entityIds, history],
      );
      if (rows.length === 0) return 0;
      const cleaner = new Cleaner(log.stream, log.topics.partitions, { history });
      let count = 0;
      for (const row of rows.sort((a, b) => a.id - b.id)) {
        for (const record of JSON.parse(row.records)) {
          cleaner.add(record, row.arrival_ms);
          count++;
        }
      }
      // The project may have changed since, so that some are refused after all.
      const rejected = count - cleaner.accepted;
      const counted = { accepted: -rejected, rejected, quarantined: -rejected, released: cleaner.accepted };
      const frames = takeFrames(cleaner);
      await (history ? log.appendHistory(frames.messages, counted, { more: false }) : log.append(frames, counted));
      return count;
    });
  }
}
