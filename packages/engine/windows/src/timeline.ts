import type { Layout } from '@portent/frames';
import { endAfter, type Grid, startOf } from '@portent/project';
import { Series } from './series.ts';
import { hasEveryValue, newestMsOf } from './standing.ts';
import type { Span, Tile } from './store.ts';
import { merge, type Shape, type Summary, summarise } from './summary.ts';

/** Summaries of one entity's tiles or panes, in time order. */
export type Timeline = { startMs: number; summary: Summary }[];

/** `tiles` are of one entity, in the order of their writing. */
export function timelineOf(
  { layout, shape, tileMs }: { layout: Layout; shape: Shape; tileMs: number },
  tiles: Tile[],
): Timeline {
  const timeline: Timeline = [];
  const parts = tiles.toSorted((a, b) => a.startMs - b.startMs);
  // Tiles overlap if late readings were added or the project's tile size changed. Only overlapping tiles are joined.
  for (let first = 0, next = 1; first < parts.length; first = next++) {
    let endMs = Math.ceil(parts[first].endMs / tileMs) * tileMs;
    while (next < parts.length && parts[next].startMs < endMs)
      endMs = Math.max(endMs, Math.ceil(parts[next++].endMs / tileMs) * tileMs);
    const series = Series.inOrder(
      parts.slice(first, next).map((tile) => tile.series),
      layout,
    );
    for (let from = 0, to = 0; from < series.length; from = to) {
      const startMs = Math.floor(series.timeAt(from) / tileMs) * tileMs;
      while (to < series.length && series.timeAt(to) < startMs + tileMs) to++;
      timeline.push({ startMs, summary: summarise(shape, series, from, to) });
    }
  }
  return timeline;
}

export function partsWithin(timeline: Timeline, { startMs, endMs }: Span): Summary[] {
  const parts: Summary[] = [];
  for (let at = countBefore(timeline, startMs); at < timeline.length && timeline[at].startMs < endMs; at++)
    parts.push(timeline[at].summary);
  return parts;
}

/** The parts that have a reading less than `withinMs` before `timeMs`, newest first. */
export function partsBefore(timeline: Timeline, timeMs: number, withinMs: number): Summary[] {
  const parts: Summary[] = [];
  for (let at = countBefore(timeline, timeMs) - 1; at >= 0; at--) {
    const { summary } = timeline[at];
    if (!summary.standing || newestMsOf(summary.standing) + withinMs <= timeMs) break;
    parts.push(summary);
    // Anything earlier has been replaced.
    if (hasEveryValue(summary.standing)) break;
  }
  return parts;
}

function countBefore(timeline: Timeline, timeMs: number): number {
  let [low, high] = [0, timeline.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (timeline[middle].startMs < timeMs) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function mergeWithin(timeline: Timeline, span: Span): Summary {
  return merge(partsWithin(timeline, span));
}

/**
 * The windows that end in `(afterMs, throughMs]` and hold one of `readingTimes`, which are in order, or that start less
 * than `carryMs` after one.
 */
export function windowsHolding(
  grid: Grid & { carryMs?: number },
  { afterMs, throughMs }: { afterMs: number; throughMs: number },
  { entityId, readingTimes }: { entityId: string; readingTimes: number[] },
): Span[] {
  const spans: Span[] = [];
  let doneMs = afterMs;
  for (const timeMs of readingTimes) {
    const lastStartMs = timeMs + Math.max(0, (grid.carryMs ?? 0) - 1);
    for (let endMs = endAfter(grid, Math.max(doneMs, timeMs)); endMs <= throughMs; endMs = endAfter(grid, endMs)) {
      const startMs = startOf(grid, endMs);
      if (startMs > lastStartMs) break;
      spans.push({ entityId, startMs, endMs });
      doneMs = endMs;
    }
  }
  return spans;
}
