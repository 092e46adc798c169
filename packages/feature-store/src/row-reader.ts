import { Conditions, type Sql } from '@portent/database';
import type { View } from '@portent/project';
import type { Row } from '@portent/windows';
import { idOfView } from './definitions.ts';
import { unpackValues } from './row-values.ts';

export interface StoredRow extends Row {
  revision: number;
  /** Only history or a backfill has written this window, so no schedule scores it. */
  isHistory?: boolean;
}

type Packed = Omit<StoredRow, 'values'> & { features: Buffer };

const COLUMNS = `entity_id AS "entityId", window_end_ms AS "windowEndMs", revision, available_ms AS "availableMs",
  reading_count AS "readingCount", completeness, NOT live AS "isHistory", features`;

/** Reads one view's rows. `asOfMs` is a time of the stream's clock: revisions from later are not seen. */
export class RowReader {
  private constructor(
    readonly sql: Sql,
    readonly view: View,
    readonly viewId: number,
  ) {}

  static async open(sql: Sql, view: View): Promise<RowReader> {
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
    const endOf = (startMs?: number) => (startMs === undefined ? undefined : startMs + this.view.windowMs);
    const where = new Conditions()
      .add('view_id = ?', this.viewId)
      .add('entity_id = ?', filter.entityId)
      .add('window_end_ms >= ?', endOf(filter.fromMs))
      .add('window_end_ms < ?', endOf(filter.toMs))
      .add('(window_end_ms, entity_id) > (?, ?)', filter.after[0], filter.after[1]);
    return this.#query(
      `SELECT DISTINCT ON (window_end_ms, entity_id) ${COLUMNS} FROM feature_store.rows WHERE ${where.sql}
       ORDER BY window_end_ms, entity_id, revision DESC LIMIT ${filter.limit}`,
      where.parameters,
    );
  }

  /** For each entity, its newest `count` windows that end in `(afterMs, throughMs]`, newest first. */
  async history(
    entityIds: string[],
    range: { afterMs: number; throughMs: number; asOfMs: number; count: number },
  ): Promise<StoredRow[]> {
    if (entityIds.length === 0) return [];
    return this.#query(
      `SELECT found.* FROM unnest($2::text[]) wanted, LATERAL (
         SELECT DISTINCT ON (window_end_ms) ${COLUMNS} FROM feature_store.rows
         WHERE view_id = $1 AND entity_id = wanted AND window_end_ms > $3 AND window_end_ms <= $4 AND available_ms <= $5
         ORDER BY window_end_ms DESC, revision DESC LIMIT $6
       ) found`,
      [this.viewId, entityIds, range.afterMs, range.throughMs, range.asOfMs, range.count],
    );
  }

  /** The entities that have a window that ends in `(afterMs, throughMs]`, in order. */
  async entitiesWithRows(afterMs: number, throughMs: number): Promise<string[]> {
    const rows = await this.sql.query<{ entity_id: string }>(
      `SELECT DISTINCT entity_id FROM feature_store.rows WHERE view_id = $1 AND window_end_ms > $2 AND window_end_ms <= $3
       ORDER BY entity_id`,
      [this.viewId, afterMs, throughMs],
    );
    // Quick, as Postgres's order differs only for rare characters.
    return rows.map((row) => row.entity_id).sort();
  }

  /** The end of the first window after `afterMs` that closed with live readings in it; late ones do not count. */
  async nextWindowEnd(afterMs: number): Promise<number | undefined> {
    const [row] = await this.sql.query<{ window_end_ms: number }>(
      `SELECT window_end_ms FROM feature_store.rows 
       WHERE view_id = $1 AND window_end_ms > $2 AND live AND available_ms <= window_end_ms + $3
       ORDER BY window_end_ms LIMIT 1`,
      [this.viewId, afterMs, this.view.stream.graceMs],
    );
    return row?.window_end_ms;
  }

  async #query(text: string, parameters: unknown[]): Promise<StoredRow[]> {
    const rows = await this.sql.query<Packed>(text, parameters);
    return rows.map(
      ({ entityId, windowEndMs, revision, availableMs, readingCount, completeness, isHistory, features }) => {
        return {
          entityId,
          windowEndMs,
          revision,
          availableMs,
          readingCount,
          completeness,
          isHistory,
          values: unpackValues(features),
        };
      },
    );
  }
}
