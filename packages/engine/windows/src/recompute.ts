// Rows from stored readings alone, without panes or an engine: what a backfill writes, and what the doctor expects.
import { isDeepStrictEqual } from 'node:util';
import type { View } from '@portent/project';
import type { Plan, ViewPlan } from './plan.ts';
import type { Row, Span, Tile } from './store.ts';
import { timelineOf, windowsHolding } from './timeline.ts';

/** The revisions of one window, oldest first, as a live view would have written them. */
export type Revisions = Row[];

/**
 * Recomputes the windows that end in `(afterMs, throughMs]`. `tiles` are all of one entity's tiles that overlap them.
 */
export function recomputeWindows(
  plan: Plan,
  views: View[],
  tiles: Tile[],
  range: { afterMs: number; throughMs: number },
): Map<View, Revisions[]> {
  const timeline = timelineOf(plan, tiles);
  const entity = {
    entityId: tiles[0]?.entityId,
    readingTimes: timeline.map(({ startMs }) => startMs + plan.tileMs - 1),
  };
  const lateTiles = tiles.filter(({ lateMs }) => lateMs !== undefined);

  function revisionsOf({ rowOf, carryMs }: ViewPlan, span: Span): Revisions {
    const closedAtMs = span.endMs + plan.stream.graceMs;
    const overlaps = (tile: Tile) => tile.startMs < span.endMs && tile.endMs > span.startMs - carryMs;
    const knownAt = ({ lateMs = closedAtMs }: Tile) => Math.max(lateMs, closedAtMs);
    const moments = new Set([closedAtMs, ...lateTiles.filter(overlaps).map(knownAt)]);
    if (moments.size === 1) return [rowOf(timeline, span, closedAtMs) ?? []].flat();

    const own = tiles.filter(overlaps);
    const revisions: Revisions = [];
    for (const atMs of [...moments].sort((a, b) => a - b)) {
      const known = own.filter((tile) => knownAt(tile) <= atMs);
      const row = rowOf(timelineOf(plan, known), span, atMs);
      if (row && !isSame(row, revisions.at(-1))) revisions.push(row);
    }
    return revisions;
  }

  return new Map(
    plan.views
      .filter(({ view }) => views.includes(view))
      .map((view) => {
        const windows = windowsHolding(view, range, entity).map((span) => revisionsOf(view, span));
        return [view.view, windows.filter((revisions) => revisions.length > 0)];
      }),
  );
}

function isSame(row: Row, before: Row | undefined): boolean {
  const numbersOf = ({ readingCount, completeness, values }: Row) => [readingCount, completeness, ...values];
  return before !== undefined && isDeepStrictEqual(numbersOf(row), numbersOf(before));
}
