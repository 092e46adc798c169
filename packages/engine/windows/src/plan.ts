import type { Attributes } from '@portent/contracts';
import { type Layout, layoutOf } from '@portent/frames';
import { stableId } from '@portent/hashing';
import {
  alignmentsOf,
  carryOf,
  type Grid,
  measuredBehind,
  reachOf,
  type Stream,
  standingMsOf,
  type View,
} from '@portent/project';
import { HOUR_MS, MINUTE_MS } from '@portent/time';
import { type RowMaker, rowMaker } from './rows.ts';
import type { Shape } from './summary.ts';

/** Open tiles are in memory and are read again after a crash, so they stay short. */
export const MAX_TILE_MS = 15 * MINUTE_MS;
const MAX_PANE_MS = HOUR_MS;
/** A window of more tiles than this is merged from stored summaries, not from stored readings. */
const MAX_DIRECT_TILES = 8;
const READINGS_AT_ONCE = 100_000;
const MAX_ENTITIES_AT_ONCE = 1000;

export interface PanePlan extends Grid {
  key: string;
}

export interface ViewPlan extends Grid {
  view: View;
  carryMs: number;
  pane?: PanePlan;
  rowOf: RowMaker;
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
  /** The furthest that a row reaches back from its window's end. */
  longestMs: number;
  /** For how long after a reading windows have a row without another. */
  heldMs: number;
  /** The longest stretch that is computed from readings, and not from panes. */
  directMs: number;
  /** How many entities to compute together, which bounds the memory that it takes. */
  entitiesAtOnce: number;
}

export function planWindows(stream: Stream, views: View[], attributesOf: (entityId: string) => Attributes): Plan {
  const commonMs = views.map(commonDivisorOf).reduce(gcd, 0);
  const tileMs = largestDivisor(commonMs || MAX_TILE_MS, 1000, MAX_TILE_MS);

  const aggregates = views.flatMap((view) => view.aggregates);
  const fields = stream.fields.flatMap(({ type }, field) => {
    const readers = aggregates.filter((aggregate) => 'field' in aggregate && aggregate.field === field);
    const percentiles = readers.some(({ statistic }) => statistic === 'percentile');
    return readers.length > 0 ? [{ field, text: type === 'string', percentiles }] : [];
  });
  const shape = { measured: stream.measured.length, fields, standing: standingShapeOf(stream, views) };

  const panes = new Map<number, PanePlan>();
  const viewPlans = views.map((view): ViewPlan => {
    const { windowMs, stepMs, timezone, offsetMs, carryMs } = view;
    const paneMs = largestDivisor(commonDivisorOf(view), tileMs, Math.min(MAX_PANE_MS, windowMs / 2));
    const usesPanes = windowMs / tileMs > MAX_DIRECT_TILES;
    if (usesPanes && !panes.has(paneMs)) {
      const key = stableId(stream.name, paneMs, JSON.stringify([shape, layoutOf(stream.fields)])).slice(0, 13);
      panes.set(paneMs, { key, windowMs: paneMs, stepMs: paneMs });
    }
    const pane = usesPanes ? panes.get(paneMs) : undefined;
    return { view, windowMs, stepMs, timezone, offsetMs, carryMs, pane, rowOf: rowMaker(view, shape, attributesOf) };
  });

  const directMs = Math.max(tileMs, ...viewPlans.map((plan) => plan.pane?.windowMs ?? reachOf(plan.view)));
  const paneCount = Math.max(0, ...viewPlans.map(({ pane, windowMs }) => (pane ? windowMs / pane.windowMs : 0)));
  // A summary takes about the room of twelve readings.
  const readingsEach = directMs / (stream.intervalMs ?? (stream.isOnChange ? 5 * MINUTE_MS : 10_000)) + 12 * paneCount;
  const entitiesAtOnce = Math.min(MAX_ENTITIES_AT_ONCE, Math.ceil(READINGS_AT_ONCE / readingsEach));
  const layout = layoutOf(stream.fields);
  const longestMs = Math.max(0, ...views.map(reachOf));
  return {
    stream,
    layout,
    tileMs,
    shape,
    panes: [...panes.values()],
    views: viewPlans,
    longestMs,
    heldMs: stream.isOnChange && views.length > 0 ? standingMsOf(stream) : 0,
    directMs,
    entitiesAtOnce,
  };
}

/** On a stream that reports changes, completeness reads how long every measured field stood. */
function standingShapeOf(stream: Stream, views: View[]): Shape['standing'] {
  const read = views.flatMap((view) =>
    view.aggregates.flatMap((aggregate) =>
      'field' in aggregate && carryOf(view, aggregate) > 0 ? aggregate.field : [],
    ),
  );
  const all = new Set([...(stream.isOnChange && views.length > 0 ? stream.measured.keys() : []), ...read]);
  const fields = [...all].sort((a, b) => a - b).map((field) => ({ field, endedBy: measuredBehind(stream, field) }));
  return fields.length > 0 ? { standingMs: standingMsOf(stream), fields } : undefined;
}

/** The longest duration that every start and end of a window is a multiple of. */
function commonDivisorOf(view: View): number {
  return [view.windowMs, view.stepMs, ...alignmentsOf(view)].reduce(gcd);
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
