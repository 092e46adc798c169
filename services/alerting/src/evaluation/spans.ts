// The stored openings and closings of alerts, on the watermark.
import { type AlertCase, isUnresolved, type Tracked } from '@portent/alert-policy';
import type { Alert } from '@portent/contracts';
import type { Sql } from '@portent/database';
import { PortentError } from '@portent/errors';
import type { Source, SourcedAlert } from '@portent/evaluation';
import type { Span } from '@portent/time';

const MAX_SPANS_AT_ONCE = 1_000_000;
const OVERLAPS = 'opened_ms < $2 AND (closed_ms IS NULL OR greatest(opened_ms, closed_ms) >= $1)';

/** Ends the stored spans of the alerts that these revisions close. It must come before `addSpans`. */
export async function closeSpans(
  sql: Sql,
  revisions: Alert[],
  memoryOf: (alertId: string) => Tracked['memory'] | null | undefined,
): Promise<void> {
  const closings = new Map<string, number>();
  for (const alert of revisions) {
    const { alert_id, resolution, resolved_at, last_detected_at } = alert;
    if (isUnresolved(alert) || closings.has(alert_id)) continue;
    // An operator's `resolved_at` is by the wall clock. The memory has the watermark of that moment.
    const closedMs = resolution === 'operator' ? memoryOf(alert_id)?.closedMs : Date.parse(String(resolved_at));
    closings.set(alert_id, closedMs ?? Date.parse(last_detected_at));
  }
  if (closings.size === 0) return;
  await sql.query(
    `UPDATE alerting.spans SET closed_ms = closing.ms, updated_ms = $3 FROM unnest($1::text[], $2::bigint[]) AS closing (id, ms)
     WHERE alert_id = closing.id AND closed_ms IS NULL`,
    [[...closings.keys()], [...closings.values()], Date.now()],
  );
}

export async function addSpans(sql: Sql, cases: AlertCase[]): Promise<void> {
  const rows = cases.flatMap(({ entity, entityId: entity_id, spans, nowMs: updated_ms }) =>
    spans.map(({ alertId: alert_id, source, name, openedMs: opened_ms, closedMs: closed_ms, isJoined: joined }) => ({
      ...{ alert_id, entity, entity_id, source, name, opened_ms, closed_ms, joined, updated_ms },
    })),
  );
  if (rows.length === 0) return;
  await sql.query('INSERT INTO alerting.spans SELECT * FROM json_populate_recordset(NULL::alerting.spans, $1)', [
    JSON.stringify(rows),
  ]);
}

/** The spans of some entities that overlap a stretch of time. */
export async function readSpans(sql: Sql, entity: string, entityIds: string[], [fromMs, toMs]: Span) {
  const spans = await sql.query<SourcedAlert & { entityId: string }>(
    `SELECT entity_id AS "entityId", source, name, opened_ms AS "openedMs", closed_ms AS "closedMs", joined AS "isJoined"
     FROM alerting.spans WHERE ${OVERLAPS} AND entity = $3 AND entity_id = ANY($4) LIMIT ${MAX_SPANS_AT_ONCE + 1}`,
    [fromMs, toMs, entity, entityIds],
  );
  if (spans.length <= MAX_SPANS_AT_ONCE) return spans;
  throw new PortentError('too-large', 'Alerts opened too often in this period to evaluate it. Choose a shorter one.');
}

/** Includes fallback rules, and the rules and models that have since left the project. */
export function sourcesWithSpans(sql: Sql, period: Span): Promise<Source[]> {
  return sql.query(`SELECT DISTINCT source, name, entity FROM alerting.spans WHERE ${OVERLAPS} ORDER BY 1, 2`, period);
}

/** Deletes the spans that closed before `beforeMs` by the wall clock, and records how far they reached. */
export async function expireSpans(sql: Sql, beforeMs: number): Promise<void> {
  await sql.query(
    `WITH gone AS (DELETE FROM alerting.spans WHERE closed_ms IS NOT NULL AND updated_ms < $1 RETURNING *)
     UPDATE alerting.spans_expired SET through_ms = greatest(through_ms, (SELECT max(greatest(opened_ms, closed_ms)) FROM gone))
     WHERE EXISTS (SELECT FROM gone)`,
    [beforeMs],
  );
}

/** Up to this time spans may be missing. Null if retention has deleted none. */
export async function expiredThroughMs(sql: Sql): Promise<number | null> {
  return (await sql.query<{ through_ms: number | null }>('SELECT * FROM alerting.spans_expired'))[0].through_ms;
}
