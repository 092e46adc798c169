import { type BulkSql, Conditions, type Parameter } from '@portent/database';
import type { View } from '@portent/project';
import { firstEndFrom } from '@portent/project';
import type { RowRange, StoredRow } from '@portent/windows';
import { idOfView } from './definitions.ts';
import { newestRows } from './look-ups/newest-rows.ts';
import { unpackValues } from './row-values.ts';

const COLUMNS = 'entity_id, window_end_ms, revision, available_ms, reading_count, completeness, NOT live, features';
const TYPES = ['text', 'bigint', 'integer', 'bigint', 'integer', 'float8', 'boolean', 'bytea'] as const;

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
    return this.#read(
      `SELECT DISTINCT ON (window_end_ms, entity_id) ${COLUMNS} FROM feature_store.rows WHERE ${where.sql}
       ORDER BY window_end_ms, entity_id, revision DESC LIMIT ${filter.limit}`,
      where.parameters as Parameter[],
    );
  }

  /** For each entity, its newest `count` windows that end in `(afterMs, throughMs]`, newest first. */
  async history(entityIds: string[], range: RowRange): Promise<StoredRow[]> {
    if (entityIds.length === 0) return [];
    const windows = 'window_end_ms > $3 AND window_end_ms <= $4';
    const newest = newestRows(this.view, { columns: COLUMNS, windows, asOf: '$5', count: '$6' });
    return this.#read(`SELECT found.* FROM unnest($2::text[]) id, ${newest} found`, [
      this.viewId,
      entityIds,
      range.afterMs,
      range.throughMs,
      range.asOfMs,
      range.count,
    ]);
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

  async #read(text: string, parameters: Parameter[]): Promise<StoredRow[]> {
    const rows = await this.sql.bulkRead(TYPES, text, parameters);
    return rows.map((row) => ({
      entityId: row[0],
      windowEndMs: row[1],
      revision: row[2],
      availableMs: row[3],
      readingCount: row[4],
      completeness: row[5],
      isHistory: row[6],
      values: unpackValues(row[7]),
    }));
  }
}
