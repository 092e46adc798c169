// Makes a window's row from the summaries of its own stretch of time, and of the stretch before it.
import type { Attributes } from '@portent/contracts';
import type { Value } from '@portent/expressions';
import { layoutOf } from '@portent/frames';
import { type Aggregate, carryOf, rowInputs, standingMsOf, type View } from '@portent/project';
import { SECOND_MS } from '@portent/time';
import { Series } from './series.ts';
import { newestMsOf, type OverWindow, overWindow, type Standing } from './standing.ts';
import type { Row, Span } from './store.ts';
import { aggregateReader, merge, readingCount, type Shape, type Summary, summarise, valueCount } from './summary.ts';
import { partsBefore, partsWithin, type Timeline } from './timeline.ts';

/** Returns undefined for a window that has no row. */
export type RowMaker = (timeline: Timeline, window: Span, availableMs: number) => Row | undefined;

interface Window {
  summary: Summary;
  /** The summaries from before the window that may matter, newest first. */
  earlier: Summary[];
  over(field: number): OverWindow;
}

export function rowMaker(view: View, shape: Shape, attributesOf: (entityId: string) => Attributes): RowMaker {
  const { stream, carryMs } = view;
  const readers = view.aggregates.map((aggregate) => readerOf(view, shape, aggregate));
  const derived = view.derived.map((formula) => formula.bind(rowInputs(view, attributesOf)));
  const blank = summarise(shape, new Series(layoutOf(stream.fields), 0), 0, 0);
  const places = new Map(shape.standing?.fields.map(({ field }, place) => [field, place]));

  function completenessOf({ summary, over }: Window, lengthMs: number): number {
    const { measured, intervalMs, isOnChange } = stream;
    if (isOnChange)
      return measured.reduce((sum, _, field) => sum + over(field).coveredMs, 0) / (measured.length * lengthMs);
    // A message that carries one sensor is complete with one value.
    if (stream.tagValue && !intervalMs) return Math.min(1, valueCount(summary) / readingCount(summary));
    const readingsDue = intervalMs ? lengthMs / intervalMs : readingCount(summary);
    return Math.min(1, valueCount(summary) / (measured.length * readingsDue));
  }

  return (timeline, span, availableMs) => {
    const { entityId, startMs, endMs } = span;
    const parts = partsWithin(timeline, span);
    const earlier = carryMs > 0 ? partsBefore(timeline, startMs, carryMs) : [];
    const standings = earlier.map(({ standing }) => standing as Standing);
    // A late reading must never take a row away, so a value that was reported missing keeps its rows too.
    const isHeld =
      stream.isOnChange && standings.length > 0 && newestMsOf(standings[0]) + standingMsOf(stream) > startMs;
    if (parts.length === 0 && !isHeld) return undefined;

    const summary = parts.length > 0 ? merge(parts) : blank;
    const times = { startMs, endMs, counterMs: carryMs };
    const over = (field: number) =>
      overWindow(places.get(field) as number, summary.standing as Standing, standings, times);
    const window = { summary, earlier, over };
    const row: Row = {
      entityId,
      windowEndMs: endMs,
      availableMs,
      readingCount: readingCount(summary),
      completeness: completenessOf(window, endMs - startMs),
      values: readers.map((read) => read(window)),
    };
    for (const evaluate of derived) row.values.push(evaluate(row));
    return row;
  };
}

function readerOf(view: View, shape: Shape, aggregate: Aggregate): (window: Window) => Value {
  const finite = (value: number) => (Number.isFinite(value) ? value : Number.NaN);
  switch (aggregate.statistic) {
    case 'time_mean':
      return ({ over }) => finite(over(aggregate.field).timeMean);
    case 'time_in':
      return ({ over }) => over(aggregate.field).nonzeroMs / SECOND_MS;
    case 'increase':
      return ({ over }) => finite(over(aggregate.field).increase);
  }
  const read = aggregateReader(shape, aggregate);
  if (!('field' in aggregate) || carryOf(view, aggregate) === 0) return ({ summary }) => read(summary);

  // On a stream that reports changes, the value that stands at a window's start is one of its values.
  const { statistic, field } = aggregate;
  const readLast = aggregateReader(shape, { statistic: 'last', field });
  return ({ summary, earlier, over }) => {
    const [own, { carried }] = [read(summary), over(field)];
    if (!carried) return own;
    if (statistic === 'first' || Number.isNaN(own)) return readLast(earlier[carried.from]);
    return statistic === 'min' || statistic === 'max' ? Math[statistic](carried.value, own as number) : own;
  };
}
