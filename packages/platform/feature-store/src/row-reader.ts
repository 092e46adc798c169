import { type BulkSql, Conditions, type Parameter, type RowOf } from '@portent/database';
import type { View } from '@portent/project';
import { endBy, firstEndFrom } from '@portent/project';
import { RowColumns, type RowRange, type StoredRow } from '@portent/windows';
import { idOfView } from './definitions.ts';
import { newestRows } from './look-ups/newest-rows.ts';
import { unpackColumns, unpackValues } from './row-values.ts';

const COLUMNS = 'entity_id, window_end_ms, revision, available_ms, reading_count, completeness, NOT live, features';
const TYPES = ['text', 'bigint', 'integer', 'bigint', 'integer', 'float8', 'boolean', 'bytea'] as const;

type Found = RowOf<typeof TYPES>;

/** With fewer entities or more windows, a search of the index for each entity is as quick as a scan of each window. */
const MIN_SCANNED_ENTITIES = 32;
const MAX_SCANNED_WINDOWS = 16;

/** Reads one view's rows. `asOfMs` is a watermark: later revisions are not seen. */
export class RowReader {
  private constructor(
    readonly sql: BulkSql,
    readonly view: View,
    readonly viewId: number,
  ) {}

  static async open(sql: BulkSql, view: View): Promise<RowReader> {
    return new RowReader(sql, view, await idOfView(sql, view));
  }

  /** The newest revisions, by window and then entity. `fromMs` and `toMs` bound the windows' starts. */
  async list(filter: {
    entityId?: string;
    fromMs?: number;
    toMs?: number;
    after: [windowEndMs?: unknown, entityId?: unknown];
    limit: number;
  }): Promise<StoredRow[]> {
    const endOf = (startMs?: number) => (startMs === undefined ? undefined : firstEndFrom(this.view, startMs));
    const where = new Conditions()
      .add('view_id = ?', this.viewId)
      .add('entity_id = ?', filter.entityId)
      .add('window_end_ms >= ?', endOf(filter.fromMs))
      .add('window_end_ms < ?', endOf(filter.toMs))
      .add('(window_end_ms, entity_id) > (?, ?)', filter.after[0], filter.after[1]);
    const found = await this.sql.bulkRead(
      TYPES,
      `SELECT DISTINCT ON (window_end_ms, entity_id) ${COLUMNS} FROM feature_store.rows WHERE ${where.sql}
       ORDER BY window_end_ms, entity_id, revision DESC LIMIT ${filter.limit}`,
      where.parameters as Parameter[],
    );
    return found.map(storedRowOf);
  }

  /** For each entity, its newest `count` windows that end in `(afterMs, throughMs]`, newest first. */
  async history(entityIds: string[], range: RowRange): Promise<StoredRow[]> {
    return (await this.#search(entityIds, range)).map(storedRowOf);
  }

  /**
   * The rows of `history` in the order of `entityIds`, each entity's oldest first. Say `areNeighbours` if the ids are in
   * order and few other entities lie between them, since they can then be read in one scan.
   */
  async columns(entityIds: string[], range: RowRange, areNeighbours = false): Promise<RowColumns> {
    const byEntity = new Map(entityIds.map((entityId) => [entityId, [] as Found[]]));
    const ends = areNeighbours && entityIds.length >= MIN_SCANNED_ENTITIES ? this.#endsIn(range) : [];
    const scanned =
      range.count === 1 ? ends.slice(0, 1) : ends.length <= Math.min(MAX_SCANNED_WINDOWS, range.count) ? ends : [];
    for (const row of await this.#scan(entityIds, scanned, range.asOfMs)) {
      const own = byEntity.get(row[0]);
      const last = own?.at(-1);
      if (last?.[1] !== row[1]) own?.push(row);
      else if (last[2] < row[2]) own?.splice(-1, 1, row);
    }
    const isComplete = scanned.length > 0 && scanned.length === ends.length;
    const rest = isComplete ? [] : entityIds.filter((entityId) => byEntity.get(entityId)?.length === 0);
    for (const row of await this.#search(rest, range)) byEntity.get(row[0])?.push(row);

    const found: Found[] = [];
    for (const own of byEntity.values()) for (let at = own.length - 1; at >= 0; at--) found.push(own[at]);
    return columnsOf(found, this.view.features.length);
  }

  /** Up to `limit` of the entities after `afterId` that have a row in the range, in the order of their code points. */
  async entityPage({ afterMs, throughMs, asOfMs }: RowRange, afterId: string, limit: number): Promise<string[]> {
    // First revisions stand in for an inner DISTINCT, with which Postgres reads the whole table for each page of a large fleet.
    const rows = await this.sql.bulkRead(
      ['text'],
      `WITH RECURSIVE ends (end_ms) AS (
         SELECT $2::bigint UNION ALL
         SELECT (SELECT min(window_end_ms) FROM feature_store.rows
                 WHERE view_id = $1 AND window_end_ms > end_ms AND window_end_ms <= $3) FROM ends WHERE end_ms IS NOT NULL
       ) SELECT DISTINCT entity_id FROM ends, LATERAL (
         SELECT entity_id FROM feature_store.rows
         WHERE view_id = $1 AND window_end_ms = end_ms AND entity_id > $5 AND revision = 1 AND available_ms <= $4
         ORDER BY entity_id LIMIT $6
       ) found WHERE end_ms > $2 ORDER BY entity_id LIMIT $6`,
      [this.viewId, afterMs, throughMs, asOfMs, afterId, limit],
    );
    return rows.map(([entityId]) => entityId);
  }

  /** The entities that have a window that ends in `(afterMs, throughMs]`, in order. */
  async entitiesWithRows(afterMs: number, throughMs: number): Promise<string[]> {
    const rows = await this.sql.bulkRead(
      ['text'],
      `SELECT DISTINCT entity_id FROM feature_store.rows WHERE view_id = $1 AND window_end_ms > $2 AND window_end_ms <= $3
       ORDER BY entity_id`,
      [this.viewId, afterMs, throughMs],
    );
    // Quick, as Postgres's order differs only for rare characters.
    return rows.map(([entityId]) => entityId).sort();
  }

  /** The end of the first window after `afterMs` that closed with live readings in it. Late readings do not count. */
  async nextWindowEnd(afterMs: number): Promise<number | undefined> {
    const [row] = await this.sql.query<{ window_end_ms: number }>(
      `SELECT window_end_ms FROM feature_store.rows 
       WHERE view_id = $1 AND window_end_ms > $2 AND live AND available_ms <= window_end_ms + $3
       ORDER BY window_end_ms LIMIT 1`,
      [this.viewId, afterMs, this.view.stream.graceMs],
    );
    return row?.window_end_ms;
  }

  async #search(entityIds: string[], { afterMs, throughMs, asOfMs, count }: RowRange): Promise<Found[]> {
    if (entityIds.length === 0) return [];
    const windows = 'window_end_ms > $3 AND window_end_ms <= $4';
    const newest = newestRows(this.view, { columns: COLUMNS, windows, asOf: '$5', count: '$6' });
    const parameters = [this.viewId, entityIds, afterMs, throughMs, asOfMs, count];
    return this.sql.bulkRead(TYPES, `SELECT found.* FROM unnest($2::text[]) id, ${newest} found`, parameters);
  }

  /** Every revision of these windows, in their order, from the first entity through the last. */
  async #scan(entityIds: string[], endsMs: number[], asOfMs: number): Promise<Found[]> {
    if (endsMs.length === 0) return [];
    return this.sql.bulkRead(
      TYPES,
      `SELECT found.* FROM unnest($2::bigint[]) end_ms, LATERAL (
         SELECT ${COLUMNS} FROM feature_store.rows
         WHERE view_id = $1 AND window_end_ms = end_ms AND entity_id BETWEEN $3 AND $4 AND available_ms <= $5 OFFSET 0
       ) found`,
      [this.viewId, endsMs, entityIds[0], entityIds[entityIds.length - 1], asOfMs],
    );
  }

  /** Newest first, and at most one more than are ever scanned. */
  #endsIn({ afterMs, throughMs }: RowRange): number[] {
    const ends: number[] = [];
    for (let endMs = endBy(this.view, throughMs); endMs > afterMs && ends.length <= MAX_SCANNED_WINDOWS; ) {
      ends.push(endMs);
      endMs = endBy(this.view, endMs - 1);
    }
    return ends;
  }
}

function storedRowOf(row: Found): StoredRow {
  return {
    entityId: row[0],
    windowEndMs: row[1],
    revision: row[2],
    availableMs: row[3],
    readingCount: row[4],
    completeness: row[5],
    isHistory: row[6],
    values: unpackValues(row[7]),
  };
}

function columnsOf(found: Found[], width: number): RowColumns {
  const columns = new RowColumns(found.length, width);
  for (const row of found) {
    columns.entityIds.push(row[0]);
    columns.windowEndMs.push(row[1]);
    columns.revision.push(row[2]);
    columns.availableMs.push(row[3]);
    columns.readingCount.push(row[4]);
    columns.completeness.push(row[5]);
    columns.isHistory.push(row[6]);
  }
  unpackColumns(columns, (at) => found[at][7]);
  return columns;
}
