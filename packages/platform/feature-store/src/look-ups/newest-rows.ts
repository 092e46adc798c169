// The point-in-time join in SQL. `newestRowsIn` of the windows package is its form in memory.

/** The stream of a view, or null for an uploaded table. */
type Origin = { stream: unknown };

/** Where a source's rows are, and the columns in which views and tables differ. */
export function placeOf({ stream }: Origin): Record<'table' | 'available' | 'layout', string> {
  return stream === null
    ? { table: 'feature_store.table_rows', available: 'window_end_ms', layout: 'layout_id' }
    : { table: 'feature_store.rows', available: 'available_ms', layout: 'NULL::integer' };
}

/** Each part is an SQL expression. */
interface Selection {
  columns: string;
  /** A condition on `window_end_ms`. */
  windows: string;
  /** Revisions that became available later are not seen. Without it, all are. */
  asOf?: string;
  count: string | number;
}

/**
 * A lateral subquery for the newest revisions of an entity's newest windows, newest first. The outer query has the
 * entity in a column `id`, and the id of the view or table in `$1`.
 */
export function newestRows(origin: Origin, { columns, windows, asOf, count }: Selection): string {
  const { table, available } = placeOf(origin);
  return `LATERAL (
    SELECT ${count === 1 ? '' : 'DISTINCT ON (window_end_ms)'} ${columns} FROM ${table}
    WHERE view_id = $1 AND entity_id = id AND ${windows} ${asOf ? `AND ${available} <= ${asOf}` : ''}
    ORDER BY window_end_ms DESC, revision DESC LIMIT ${count}
  )`;
}
