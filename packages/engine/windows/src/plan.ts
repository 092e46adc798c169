import type { Attributes } from '@portent/contracts';
import { type Layout, layoutOf } from '@portent/frames';
import { stableId } from '@portent/hashing';
import { rowInputs, type Stream, type View } from '@portent/project';
import { HOUR_MS, MINUTE_MS } from '@portent/time';
import type { Row } from './store.ts';
import { aggregateReader, readingCount, type Shape, type Summary, valueCount } from './summary.ts';

/** Open tiles are in memory and are read again after a crash, so they stay short. */
export const MAX_TILE_MS = 15 * MINUTE_MS;
const MAX_PANE_MS = HOUR_MS;
/** A window of more tiles than this is merged from stored summaries, not from stored readings. */
const MAX_DIRECT_TILES = 8;
const READINGS_AT_ONCE = 100_000;
const MAX_ENTITIES_AT_ONCE = 1000;

/** Windows of one size and step. */
export interface Grid {
  windowMs: number;
  stepMs: number;
}

export interface PanePlan extends Grid {
  key: string;
}

export interface ViewPlan extends Grid {
  view: View;
  pane?: PanePlan;
  finish(entityId: string, windowEndMs: number, summary: Summary, availableMs: number): Row;
}

/** How one stream's views are computed. */
export interface Plan {
  stream: Stream;
  layout: Layout;
  /** Divides every window and step. */
  tileMs: number;
  shape: Shape;
  panes: PanePlan[];
  views: ViewPlan[];
  longestMs: number;
  /** The longest stretch that is computed from readings, and not from panes. */
  directMs: number;
  /** How many entities to compute together, which bounds the memory that it takes. */
  entitiesAtOnce: number;
}

export function planWindows(stream: Stream, views: View[], attributesOf: (entityId: string) => Attributes): Plan {
  const commonMs = views.reduce((sizeMs, view) => gcd(gcd(sizeMs, view.windowMs), view.stepMs), 0);
  const tileMs = largestDivisor(commonMs || MAX_TILE_MS, 1000, MAX_TILE_MS);

  const aggregates = views.flatMap((view) => view.aggregates);
  const fields = stream.fields.flatMap(({ type }, field) => {
    const readers = aggregates.filter((aggregate) => 'field' in aggregate && aggregate.field === field);
    const percentiles = readers.some(({ statistic }) => statistic === 'percentile');
    return readers.length > 0 ? [{ field, text: type === 'string', percentiles }] : [];
  });
  const shape = { measured: stream.measured.length, fields };

  const panes = new Map<number, PanePlan>();
  const viewPlans = views.map((view): ViewPlan => {
    const { windowMs, stepMs } = view;
    const paneMs = largestDivisor(gcd(windowMs, stepMs), tileMs, Math.min(MAX_PANE_MS, windowMs / 2));
    const usesPanes = windowMs / tileMs > MAX_DIRECT_TILES;
    if (usesPanes && !panes.has(paneMs)) {
      const key = stableId(stream.name, paneMs, JSON.stringify([shape, layoutOf(stream.fields)])).slice(0, 13);
      panes.set(paneMs, { key, windowMs: paneMs, stepMs: paneMs });
    }
    const pane = usesPanes ? panes.get(paneMs) : undefined;
    return { view, windowMs, stepMs, pane, finish: rowFinisher(view, shape, attributesOf) };
  });

  const directMs = Math.max(tileMs, ...viewPlans.map((plan) => plan.pane?.windowMs ?? plan.windowMs));
  const paneCount = Math.max(0, ...viewPlans.map(({ pane, windowMs }) => (pane ? windowMs / pane.windowMs : 0)));
  // A summary takes about the room of twelve readings.
  const readingsEach = directMs / (stream.intervalMs ?? 10_000) + 12 * paneCount;
  const entitiesAtOnce = Math.min(MAX_ENTITIES_AT_ONCE, Math.ceil(READINGS_AT_ONCE / readingsEach));
  const layout = layoutOf(stream.fields);
  const longestMs = Math.max(0, ...views.map(({ windowMs }) => windowMs));
  return {
    stream,
    layout,
    tileMs,
    shape,
    panes: [...panes.values()],
    views: viewPlans,
    longestMs,
    directMs,
    entitiesAtOnce,
  };
}

function rowFinisher(view: View, shape: Shape, attributesOf: (entityId: string) => Attributes): ViewPlan['finish'] {
  const { intervalMs, measured } = view.stream;
  const readers = view.aggregates.map((aggregate) => aggregateReader(shape, aggregate));
  const derived = view.derived.map((formula) => formula.bind(rowInputs(view, attributesOf)));

  return (entityId, windowEndMs, summary, availableMs) => {
    const readingsDue = intervalMs ? view.windowMs / intervalMs : readingCount(summary);
    const row: Row = {
      entityId,
      windowEndMs,
      availableMs,
      readingCount: readingCount(summary),
      completeness: Math.min(1, valueCount(summary) / (measured.length * readingsDue)),
      values: readers.map((read) => read(summary)),
    };
    for (const evaluate of derived) row.values.push(evaluate(row));
    return row;
  };
}

function gcd(a: number, b: number): number {
  return b === 0 ? a : gcd(b, a % b);
}

/** The largest multiple of `unitMs` that divides `sizeMs` and is at most `limitMs`; else `unitMs`. */
function largestDivisor(sizeMs: number, unitMs: number, limitMs: number): number {
  for (let divisor = Math.floor(limitMs / unitMs) * unitMs; divisor > unitMs; divisor -= unitMs) {
    if (sizeMs % divisor === 0) return divisor;
  }
  return unitMs;
}
