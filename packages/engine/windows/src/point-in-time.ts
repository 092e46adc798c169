// The point-in-time join: at a time, an entity has the newest row that had ended and was available by then. Its form in
// SQL is `newestRows` in the feature store, and a test holds the two equal.
import type { Value } from '@portent/expressions';

export type Found =
  | { status: 'missing' }
  | { status: 'stale'; windowEndMs: number }
  | { status: 'present'; windowEndMs: number; values: Value[] };

interface Timed {
  windowEndMs: number;
  availableMs: number;
}

export interface RowRange {
  /** Windows that end in `(afterMs, throughMs]`. */
  afterMs: number;
  throughMs: number;
  /** Revisions that became available later are not seen. */
  asOfMs: number;
  count: number;
}

/** The newest revisions of the newest `count` windows, newest first. `rows` are one entity's, by window and revision. */
export function newestRowsIn<Row extends Timed>(rows: Row[], { afterMs, throughMs, asOfMs, count }: RowRange): Row[] {
  const found: Row[] = [];
  for (let at = countEndedBy(rows, throughMs) - 1; at >= 0 && found.length < count; at--) {
    const row = rows[at];
    if (row.windowEndMs <= afterMs) break;
    if (row.availableMs <= asOfMs && row.windowEndMs !== found.at(-1)?.windowEndMs) found.push(row);
  }
  return found;
}

/** The range that a look-up at `atMs` searches. */
export function rangeAt(atMs: number, count = 1): RowRange {
  return { afterMs: Number.NEGATIVE_INFINITY, throughMs: atMs, asOfMs: atMs, count };
}

export function isStale({ windowEndMs }: Pick<Timed, 'windowEndMs'>, atMs: number, ttlMs: number): boolean {
  return atMs - windowEndMs > ttlMs;
}

/** By binary search. */
export function countEndedBy(rows: Timed[], timeMs: number): number {
  let [low, high] = [0, rows.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (rows[middle].windowEndMs <= timeMs) low = middle + 1;
    else high = middle;
  }
  return low;
}
