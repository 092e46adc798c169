import type { Span } from '@portent/windows';

/**
 * Takes `spanColumns` as parameters 2 to 4. Join it to a LATERAL subquery behind OFFSET 0, which keeps the read one
 * index probe for each span. The planner has no statistics of a table that is filling fast, and would often scan it whole.
 */
export const SPANS = 'unnest($2::text[], $3::bigint[], $4::bigint[]) AS span (entity_id, start_ms, end_ms)';

export function spanColumns(spans: Span[]): [string[], number[], number[]] {
  return [spans.map((span) => span.entityId), spans.map((span) => span.startMs), spans.map((span) => span.endMs)];
}
