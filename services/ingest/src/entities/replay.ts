import type { Database, Sql } from '@portent/database';
import { Cleaner, maxReadingsOf, takeFrames } from '@portent/ingestion';
import type { StreamLog } from '../intake/stream-log.ts';

const ROWS_AT_ONCE = 500;

export interface Replay {
  replayed: number;
  /** By stream and entity, the readings that the project refuses now, with the first reason. */
  kept: Map<string, { stream: string; entity_id: string; readings: number; reason: string }>;
}

interface Row {
  id: number;
  entity_id: string;
  arrival_ms: number;
  records: string;
}

/**
 * Releases these entities' held readings, and adds to `result`. Readings that the current project refuses stay held.
 */
export async function replay(
  database: Database,
  log: StreamLog,
  entityIds: string[],
  history: boolean,
  result: Replay,
): Promise<void> {
  for (let afterId: number | undefined = 0; afterId !== undefined; ) {
    afterId = await database.transaction(async (sql): Promise<number | undefined> => {
      const rows = await sql.query<Row>(
        `SELECT id, entity_id, arrival_ms, records FROM ingest.quarantine
         WHERE stream = $1 AND entity_id = ANY($2) AND history = $3 AND id > $4 ORDER BY id LIMIT ${ROWS_AT_ONCE} FOR UPDATE`,
        [log.stream.name, entityIds, history, afterId],
      );
      return rows.length > 0 ? release(sql, log, rows, history, result) : undefined;
    });
  }
}

/**
 * Returns the id of the last row that it took. The rows change only once their readings are in the log. A crash between
 * the two leaves repeats, which count once.
 */
async function release(sql: Sql, log: StreamLog, rows: Row[], history: boolean, result: Replay): Promise<number> {
  const { stream } = log;
  const cleaner = new Cleaner(stream, log.topics.partitions, { history });
  const emptied: number[] = [];
  let lastId = 0;
  for (const { id, entity_id, arrival_ms, records } of rows) {
    if (cleaner.accepted >= maxReadingsOf(stream.fields.length)) break;
    lastId = id;
    const refused = (JSON.parse(records) as unknown[]).filter((record) => {
      const reason = cleaner.add(record, arrival_ms);
      if (!reason) return false;
      const key = `${stream.name} ${entity_id}`;
      const kept = result.kept.get(key) ?? { stream: stream.name, entity_id, readings: 0, reason };
      result.kept.set(key, { ...kept, readings: kept.readings + 1 });
      return true;
    });
    if (refused.length === 0) emptied.push(id);
    else
      await sql.query('UPDATE ingest.quarantine SET readings = $2, records = $3 WHERE id = $1', [
        id,
        refused.length,
        JSON.stringify(refused),
      ]);
  }
  if (cleaner.accepted === 0) return lastId;
  await sql.query('DELETE FROM ingest.quarantine WHERE id = ANY($1)', [emptied]);
  const counted = { accepted: 0, rejected: 0, quarantined: 0, released: cleaner.accepted };
  const frames = takeFrames(cleaner);
  await (history ? log.appendHistory(frames.messages, counted, { more: false }) : log.append(frames, counted));
  result.replayed += cleaner.accepted;
  return lastId;
}
