// Turns closed tiles into stored tiles, panes and rows. On-time and late readings take this same path, so the newest
// revision of a row does not depend on when its readings came.

import { groupBy, mapYielding } from '@portent/collections';
import type { Grid } from '@portent/project';
import { floorTo } from '@portent/time';
import type { PanePlan, Plan, ViewPlan } from './plan.ts';
import type { Span, Tile, WindowStore } from './store.ts';
import { packSummary, unpackSummary } from './summary.ts';
import { mergeWithin, type Timeline, timelineOf, windowsHolding } from './timeline.ts';

export interface Job {
  /** Compute the windows that end in `(afterMs, throughMs]` and hold one of the entity's `readingTimes`. */
  afterMs: number;
  throughMs: number;
  /** Stored tiles and panes all lie before this. */
  storedBeforeMs: number;
  /** Windows and panes that start earlier may have been written already. */
  writtenBeforeMs: number;
  /** Panes that start earlier were never made with this plan. */
  panesFromMs: number;
  /** For late readings, when their rows become available. */
  revisedAtMs?: number;
  /** False for history. */
  live: boolean;
}

export interface EntityWork {
  entityId: string;
  /** The time of one reading of each tile that matters, in order. */
  readingTimes: number[];
  /** The tiles that are not stored yet. */
  fresh: Tile[];
}

export async function computeWindows(plan: Plan, job: Job, work: EntityWork[], store: WindowStore): Promise<void> {
  const spansOf = (grid: Grid) => work.map((entity) => windowsHolding(grid, job, entity));
  const panes = plan.panes.map((pane) => ({ pane, spans: spansOf(pane) }));
  const views = plan.views.map((view) => ({ view, spans: spansOf(view) }));
  const paneOf = (view: ViewPlan, span: Span) =>
    withCarry(view, span).startMs >= job.panesFromMs ? view.pane : undefined;
  const mayExist = (spans: Span[][]) => spans.some(([first]) => first && first.startMs < job.writtenBeforeMs);

  const tiles = await summariseTiles(plan, job, work, store, (index) => [
    ...panes.flatMap(({ spans }) => spans[index]),
    ...views.flatMap(({ view, spans }) =>
      spans[index].filter((span) => !paneOf(view, span)).map((span) => withCarry(view, span)),
    ),
  ]);
  await store.writeTiles(work.flatMap(({ fresh }) => fresh));

  const paneTimelines = new Map<PanePlan | undefined, Timeline[]>();
  for (const { pane, spans } of panes) {
    const made = await mapYielding(spans, (ofEntity, index) =>
      ofEntity.map((span) => ({ ...span, summary: packSummary(mergeWithin(tiles[index], span)) })),
    );
    await store.writePanes(pane.key, made.flat(), { mayExist: mayExist(spans) });
    const readers = views.filter(({ view }) => view.pane === pane);
    const wanted = work.flatMap((_, index) =>
      union(readers.flatMap(({ view, spans }) => spans[index].map((span) => withCarry(view, span)))),
    );
    const stored = byEntity(wanted.length > 0 ? await store.readPanes(pane.key, wanted) : []);
    const timelines = await mapYielding(work, ({ entityId }) =>
      (stored.get(entityId) ?? [])
        .map(({ startMs, summary }) => ({ startMs, summary: unpackSummary(summary) }))
        .sort((a, b) => a.startMs - b.startMs),
    );
    paneTimelines.set(pane, timelines);
  }

  for (const { view, spans } of views) {
    const rows = await mapYielding(spans, (ofEntity, index) =>
      ofEntity.flatMap((span) => {
        const timeline = (paneTimelines.get(paneOf(view, span)) ?? tiles)[index];
        return view.rowOf(timeline, span, job.revisedAtMs ?? span.endMs + plan.stream.graceMs) ?? [];
      }),
    );
    await store.writeRows(view.view, rows.flat(), { mayExist: mayExist(spans), live: job.live });
  }
}

/** A window, and the time before it from which a value may be carried in. */
function withCarry({ carryMs, pane }: ViewPlan, span: Span): Span {
  return carryMs === 0 ? span : { ...span, startMs: floorTo(span.startMs - carryMs, pane?.windowMs ?? 1) };
}

/** For each entity, a summary of each tile that its spans cover, from stored and fresh readings together. */
async function summariseTiles(
  plan: Plan,
  job: Job,
  work: EntityWork[],
  store: WindowStore,
  spansOf: (index: number) => Span[],
): Promise<Timeline[]> {
  const wanted = work.map((_, index) => union(spansOf(index)));
  const toRead = wanted.flat().filter((span) => span.startMs < job.storedBeforeMs);
  const stored = byEntity(toRead.length > 0 ? await store.readTiles(toRead, plan.layout) : []);

  return mapYielding(work, ({ entityId, fresh }, index) =>
    wanted[index].length === 0 ? [] : timelineOf(plan, [...(stored.get(entityId) ?? []), ...fresh]),
  );
}

/** Merges the spans of one entity into the fewest spans that cover the same time. */
function union(spans: Span[]): Span[] {
  const joined: Span[] = [];
  for (const span of spans.sort((a, b) => a.startMs - b.startMs)) {
    const last = joined.at(-1);
    if (last && span.startMs <= last.endMs) last.endMs = Math.max(last.endMs, span.endMs);
    else joined.push({ ...span });
  }
  return joined;
}

export function byEntity<Item extends { entityId: string }>(items: Item[]): Map<string, Item[]> {
  return groupBy(items, ({ entityId }) => entityId);
}
