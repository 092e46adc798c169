// Reads the rows that a join may need, some thousands to a page. Postgres packs each page into three values, since a
// message for each row would cost more than joining it.

import type { BulkSql, Database, Parameter } from '@portent/database';
import type { FeatureSource } from './look-up.ts';
import { newestRows, placeOf } from './newest-rows.ts';

/** A page is about a megabyte. */
const CELLS_IN_PAGE = 125_000;
const MAX_PAGE_ROWS = 5000;

/** Where each number lies in a row's head. */
const [WINDOW_END, SEEN, REVISION, LAYOUT, LENGTH, HEAD_BYTES] = [0, 8, 16, 20, 24, 28];

/** Only windows that end in `[fromMs, toMs]` are read, and no row of a later generation. */
export type RowBounds = Record<'fromMs' | 'toMs' | 'generation', number>;

export class RowPage {
  readonly entityIds: string[];
  readonly #heads: DataView;

  constructor(
    ids: Buffer,
    heads: Buffer,
    /** The packed values of one row after another. */
    readonly features: Buffer,
  ) {
    this.entityIds = String(ids).split('\0');
    this.#heads = new DataView(heads.buffer, heads.byteOffset, heads.length);
  }

  windowEndMs(row: number): number {
    return this.#heads.getFloat64(row * HEAD_BYTES + WINDOW_END);
  }

  /** From when the row had both ended and become available. */
  seenMs(row: number): number {
    return this.#heads.getFloat64(row * HEAD_BYTES + SEEN);
  }

  revision(row: number): number {
    return this.#heads.getInt32(row * HEAD_BYTES + REVISION);
  }

  layoutId(row: number): number | null {
    return this.#heads.getInt32(row * HEAD_BYTES + LAYOUT) || null;
  }

  featureBytes(row: number): number {
    return this.#heads.getInt32(row * HEAD_BYTES + LENGTH);
  }
}

export function rowsInPage({ features }: FeatureSource): number {
  return Math.min(MAX_PAGE_ROWS, Math.ceil(CELLS_IN_PAGE / features.length));
}

export async function hasMoreRowsThan(sql: BulkSql, source: FeatureSource, bounds: RowBounds, count: number) {
  const text = `SELECT FROM ${placeOf(source).table} WHERE view_id = $1 AND window_end_ms BETWEEN $2 AND $3 OFFSET $4 LIMIT 1`;
  return (await sql.query(text, [source.id, bounds.fromMs, bounds.toMs, count])).length > 0;
}

/** Every row within the bounds. Postgres reads the next page while the caller uses this one. */
export async function* scanRows(database: Database, source: FeatureSource, bounds: RowBounds): AsyncGenerator<RowPage> {
  const pageRows = rowsInPage(source);
  const rows = `SELECT entity_id, ${columnsOf(source)} FROM ${placeOf(source).table}
    WHERE view_id = $1 AND window_end_ms BETWEEN $2 AND $4 AND (window_end_ms, entity_id) > ($2, $3) AND generation <= $5
    ORDER BY window_end_ms, entity_id FETCH FIRST ${pageRows} ROWS WITH TIES`;
  const pageAfter = (windowEndMs: number, entityId: string) =>
    database.transaction(async (transaction) => {
      // Without statistics, as just after a history, Postgres would sort all remaining rows for each page.
      await transaction.query('SET LOCAL enable_sort = off');
      return readPage(transaction, rows, [source.id, windowEndMs, entityId, bounds.toMs, bounds.generation]);
    });
  for (let page = await pageAfter(bounds.fromMs, ''); page; ) {
    const last = page.entityIds.length - 1;
    const next = last + 1 < pageRows ? undefined : pageAfter(page.windowEndMs(last), page.entityIds[last]);
    // A failure is thrown below, unless the caller has stopped by then.
    next?.catch(() => {});
    yield page;
    page = await next;
  }
}

/** For each entity and time, the newest row within the bounds that was available then. */
export function searchRows(
  sql: BulkSql,
  source: FeatureSource,
  { fromMs, toMs, generation }: RowBounds,
  { entityIds, timesMs }: { entityIds: string[]; timesMs: number[] },
): Promise<RowPage | undefined> {
  const newest = newestRows(source, {
    columns: columnsOf(source),
    windows: 'window_end_ms BETWEEN $4 AND $5 AND window_end_ms <= at_ms AND generation <= $6',
    asOf: 'at_ms',
    count: 1,
  });
  const rows = `SELECT id AS entity_id, newest.* FROM unnest($2::text[], $3::bigint[]) asked (id, at_ms), ${newest} newest`;
  return readPage(sql, rows, [source.id, entityIds, timesMs, fromMs, toMs, generation]);
}

function columnsOf(source: FeatureSource): string {
  const { available, layout } = placeOf(source);
  return `window_end_ms, greatest(window_end_ms, ${available}) AS seen_ms, revision, ${layout} AS layout_id, features`;
}

async function readPage(sql: BulkSql, rows: string, parameters: Parameter[]): Promise<RowPage | undefined> {
  const [packed] = await sql.bulkRead(
    ['bytea', 'bytea', 'bytea'],
    `SELECT string_agg(textsend(entity_id), decode('00', 'hex')),
       string_agg(
         float8send(window_end_ms) || float8send(seen_ms) || int4send(revision) || int4send(coalesce(layout_id, 0)) ||
           int4send(length(features)),
         ''),
       string_agg(features, '')
     FROM (${rows}) found HAVING count(*) > 0`,
    parameters,
  );
  return packed && new RowPage(...packed);
}
