import { groupBy } from '@portent/collections';
import type { Failure, FailureQuery, Page } from '@portent/contracts';
import { Conditions, decodeCursor, pageFrom, type Sql } from '@portent/database';
import { type Failure as FailureTimes, repairTimes } from '@portent/evaluation';
import { stableId } from '@portent/hashing';
import { AFTER_ALL_MS, BEFORE_ALL_MS, isoTime, type Span } from '@portent/time';

export type EntityFailure = FailureTimes & { entityId: string };

type Row = Omit<Failure, 'time' | 'end' | 'created_at'> & {
  number: number;
  time_ms: number;
  end_ms: number | null;
  created_ms: number;
};

/**
 * A failure is known by its entity and time, so saving it again adds nothing. An end or a cause that is given replaces
 * the stored one. The list must not have a failure twice.
 */
export async function saveFailures(
  sql: Sql,
  entity: string,
  failures: EntityFailure[],
  { actor = null, workOrderId = null }: { actor?: string | null; workOrderId?: string | null },
): Promise<{ added: number; changed: number }> {
  const rows = failures.map(({ entityId: entity_id, timeMs: time_ms, endMs: end_ms, cause }) => ({
    ...{ failure_id: stableId('failure', entity, entity_id, time_ms), entity_id, time_ms, end_ms, cause },
  }));
  const merged = ['end_ms', 'cause', 'work_order_id'].map((column) => `coalesce(excluded.${column}, f.${column})`);
  // The order keeps two uploads from waiting for each other's rows. `xmax` is 0 on a row that was inserted.
  const [counts] = await sql.query<{ added: number; changed: number }>(
    `WITH saved AS (
       INSERT INTO feature_store.failures AS f (failure_id, entity, entity_id, time_ms, end_ms, cause, work_order_id, created_by, created_ms)
       SELECT failure_id, $2, entity_id, time_ms, end_ms, cause, $3, $4, $5
       FROM json_populate_recordset(NULL::feature_store.failures, $1) ORDER BY failure_id
       ON CONFLICT (failure_id) DO UPDATE SET (end_ms, cause, work_order_id) = (${merged})
       WHERE (f.end_ms, f.cause, f.work_order_id) IS DISTINCT FROM (${merged}) RETURNING xmax = 0 AS is_new
     ) SELECT count(*) FILTER (WHERE is_new) AS added, count(*) FILTER (WHERE NOT is_new) AS changed FROM saved`,
    [JSON.stringify(rows), entity, workOrderId, actor, Date.now()],
  );
  return counts;
}

/** Returns false if there was no such failure. */
export async function removeFailure(sql: Sql, failureId: string): Promise<boolean> {
  return (
    (await sql.query('DELETE FROM feature_store.failures WHERE failure_id = $1 RETURNING 1', [failureId])).length > 0
  );
}

export async function listFailures(sql: Sql, query: FailureQuery): Promise<Page<Failure>> {
  const [timeMs, number] = decodeCursor(query.cursor, 'number', 'number');
  const where = new Conditions()
    .add('entity = ?', query.entity)
    .add('entity_id = ANY(?)', query.entity_id && [query.entity_id].flat())
    .add('time_ms >= ?', query.from)
    .add('time_ms < ?', query.to)
    .add('(time_ms, number) < (?, ?)', timeMs, number);
  const rows = await sql.query<Row>(
    `SELECT * FROM feature_store.failures WHERE ${where.sql} ORDER BY time_ms DESC, number DESC LIMIT ${query.limit + 1}`,
    where.parameters,
  );
  return pageFrom(rows, query.limit, (row) => [row.time_ms, row.number], present);
}

function present({ number: _number, time_ms, end_ms, created_ms, ...row }: Row): Failure {
  const end = end_ms === null ? null : isoTime(end_ms);
  return { ...row, time: isoTime(time_ms), end, created_at: isoTime(created_ms) };
}

/** The failures of some entities that overlap a stretch of time. */
export function failuresOf(sql: Sql, entity: string, entityIds: string[], span: Span): Promise<EntityFailure[]> {
  return sql.query(
    `SELECT entity_id AS "entityId", time_ms AS "timeMs", end_ms AS "endMs", cause FROM feature_store.failures
     WHERE coalesce(end_ms, time_ms) >= $1 AND time_ms <= $2 AND entity = $3 AND entity_id = ANY($4)`,
    [...span, entity, entityIds],
  );
}

/** The times of repair of those entities that have any, oldest first. */
export async function repairsOf(sql: Sql, entity: string, entityIds: string[]): Promise<Map<string, number[]>> {
  const failures = await failuresOf(sql, entity, entityIds, [BEFORE_ALL_MS, AFTER_ALL_MS]);
  return new Map(
    [...groupBy(failures, ({ entityId }) => entityId)].map(([entityId, own]) => [entityId, repairTimes(own)]),
  );
}

/** The newest failures of a kind of entity in `[from, to)`, each with the end of the repair before it. */
export function newestFailures(sql: Sql, entity: string, period: Span, limit: number) {
  return sql.query<EntityFailure & { repairedMs: number | null }>(
    `SELECT entity_id AS "entityId", time_ms AS "timeMs", end_ms AS "endMs", cause, (
       SELECT max(coalesce(end_ms, time_ms)) FROM feature_store.failures earlier
       WHERE (earlier.entity_id, earlier.entity) = (f.entity_id, f.entity) AND earlier.time_ms < f.time_ms
     ) AS "repairedMs" FROM feature_store.failures f
     WHERE time_ms >= $1 AND time_ms < $2 AND entity = $3 ORDER BY time_ms DESC, number DESC LIMIT $4`,
    [...period, entity, limit],
  );
}

/** The entities, known or not, that have a failure in `[from, to)`. */
export function failedEntities(sql: Sql, period: Span): Promise<{ entity: string; entity_id: string }[]> {
  return sql.query(
    'SELECT DISTINCT entity, entity_id FROM feature_store.failures WHERE time_ms >= $1 AND time_ms < $2 ORDER BY 2, 1',
    period,
  );
}
