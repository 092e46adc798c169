import type { Grid, Plan } from './plan.ts';
import { Series } from './series.ts';
import type { Span, Tile } from './store.ts';
import { merge, type Summary, summarise } from './summary.ts';

/** Summaries of one entity's tiles or panes, in time order. */
export type Timeline = { startMs: number; summary: Summary }[];

/** `tiles` are of one entity, in the order of their writing. */
export function timelineOf({ layout, shape, tileMs }: Plan, tiles: Tile[]): Timeline {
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
  let [low, high] = [0, timeline.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (timeline[middle].startMs < startMs) low = middle + 1;
    else high = middle;
  }
  const parts: Summary[] = [];
  for (let at = low; at < timeline.length && timeline[at].startMs < endMs; at++) parts.push(timeline[at].summary);
  return parts;
}

export function mergeWithin(timeline: Timeline, span: Span): Summary {
  return merge(partsWithin(timeline, span));
}

/** The windows that end in `(afterMs, throughMs]` and hold one of `readingTimes`, which are in order. */
export function windowsHolding(
  { windowMs, stepMs }: Grid,
  { afterMs, throughMs }: { afterMs: number; throughMs: number },
  { entityId, readingTimes }: { entityId: string; readingTimes: number[] },
): Span[] {
  const spans: Span[] = [];
  let doneMs = afterMs;
  for (const timeMs of readingTimes) {
    const lastEndMs = Math.min(throughMs, timeMs + windowMs);
    const firstEndMs = (Math.floor(Math.max(doneMs, timeMs) / stepMs) + 1) * stepMs;
    for (let endMs = firstEndMs; endMs <= lastEndMs; endMs += stepMs) {
      spans.push({ entityId, startMs: endMs - windowMs, endMs });
      doneMs = endMs;
    }
  }
  return spans;
}
