import { groupBy, sum } from '@portent/collections';
import { type NewRow, RowReader, type StoredTile } from '@portent/feature-store';
import { reachOf, standingMsOf, startOf, type View } from '@portent/project';
import { AFTER_ALL_MS, BEFORE_ALL_MS } from '@portent/time';
import {
  byEntity,
  computeWindows,
  MAX_TILE_MS,
  type Plan,
  planWindows,
  type Revisions,
  type Row,
  recomputeWindows,
  rowComparer,
} from '@portent/windows';
import { leaveReminders, type Positions, type Reminder, readPositions } from '../windows/positions.ts';
import type { Job, Progress } from './jobs.ts';
import { type Context, recalculateFields } from './recalculate.ts';
import { nextSlice, type Slice, TILES_IN_ONE_STEP } from './slice.ts';

/** The size of a row without its values. */
const ROW_BYTES = 100;

/** Does a bounded piece of a backfill, beginning with the first of `nextIds`. No live partition writes meanwhile. */
export async function backfillStep(context: Context, job: Job, nextIds: string[]): Promise<Progress> {
  const { writing, store, attributesOf, partitions } = context;
  const { transaction } = writing;
  const plan = planWindows(store.stream, store.views, attributesOf);
  const views = store.views.filter(({ name }) => job.views.includes(name));
  const longestMs = Math.max(0, ...views.map(reachOf));
  const rowBytes = sum(views.map((view) => (view.windowMs / view.stepMs) * (ROW_BYTES + 8 * view.features.length)));

  const candidates = job.part_id === null ? nextIds : [job.part_id];
  // A tile that starts a little earlier may hold readings of the first window.
  const nextMs = job.part_ms ?? (job.from_ms === null ? BEFORE_ALL_MS : job.from_ms - MAX_TILE_MS);
  const sizes = await store.tiles.sizes(transaction, candidates, nextMs, TILES_IN_ONE_STEP);
  const slice = nextSlice(candidates, sizes, { fromMs: nextMs, rowBytes, longestMs });
  const { entityIds, fromMs, toMs } = slice;
  const startMs = Math.max(BEFORE_ALL_MS, fromMs - longestMs);
  const spans = entityIds.map((entityId) => ({ entityId, startMs, endMs: toMs }));
  const tiles = await store.tiles.read(transaction, spans, plan.layout);
  const own = tiles.filter((tile) => tile.startMs >= fromMs);
  const positions = await readPositions(transaction, store.stream.name, partitions);

  let state: Buffer | null = null;
  if (job.fields.length > 0) {
    const recalculated = await recalculateFields(context, job, slice, own, plan.layout);
    const { changed } = recalculated;
    await store.tiles.replace(transaction, changed);
    await rebuildPanes(context, plan, positions, changed);
    state = recalculated.state;
  }

  const entities = [...byEntity(tiles).values()];
  const computed = entities.map((ofEntity) =>
    recomputeWindows(plan, views, ofEntity, { afterMs: fromMs, throughMs: toMs }),
  );
  let written = 0;
  for (const view of views) {
    const windows = computed
      .flatMap((ofEntity) => ofEntity.get(view) ?? [])
      .filter(([first]) => startOf(view, first.windowEndMs) >= (job.from_ms ?? BEFORE_ALL_MS));
    written += await writeWindows(context, view, windows, slice, positions);
  }

  const counts = {
    readings: job.readings + sum(own.map((tile) => tile.series.length)),
    rows_written: job.rows_written + written,
  };
  if (toMs < AFTER_ALL_MS) {
    const [part_id] = entityIds;
    const [first, last] = await store.tiles.extent(transaction, part_id);
    const part_share = Math.min(1, (toMs - first) / Math.max(1, last - first));
    return { ...job, ...counts, part_id, part_ms: toMs, part_share, part_state: state };
  }
  const reminders = entities.flatMap((ofEntity) => reminderFor(ofEntity, positions, longestMs));
  await leaveReminders(transaction, store.stream.name, partitions, reminders);
  const done = { entities_done: job.entities_done + entityIds.length, after_id: entityIds[entityIds.length - 1] };
  return { ...counts, ...done, part_id: null, part_ms: null, part_share: 0, part_state: null };
}

/**
 * A window without a row gets the revisions that it would have had live. A window whose row differs gets one more
 * revision. Returns the number of windows written.
 */
async function writeWindows(
  { writing, store }: Context,
  view: View,
  windows: Revisions[],
  { entityIds, fromMs, toMs }: Slice,
  positions: Positions,
): Promise<number> {
  const keyOf = (row: Row) => `${row.windowEndMs} ${row.entityId}`;
  const range = { afterMs: fromMs, throughMs: toMs, asOfMs: AFTER_ALL_MS, count: AFTER_ALL_MS };
  const stored = await (await RowReader.open(writing.transaction, view)).history(entityIds, range);
  const existing = new Map(stored.map((row) => [keyOf(row), row]));
  const differs = rowComparer(view, { withAttributes: true });
  const { readingsMs } = writing.horizonsOf(view.stream.name);

  const heldMs = view.stream.isOnChange ? standingMsOf(view.stream) : 0;
  const fresh: NewRow[] = [];
  const revised: Row[] = [];
  for (const revisions of windows) {
    const newest = revisions[revisions.length - 1];
    const [startMs, endMs] = [startOf(view, newest.windowEndMs), newest.windowEndMs];
    const { closedMs, historyBeforeMs } = positions.of(newest.entityId);
    // An open window is the live partition's to write, unless history has made that expect a row there.
    if (endMs > closedMs && startMs >= historyBeforeMs + heldMs) continue;
    // Behind the horizon only history that came after the sweep is whole, and a late reading is what is left of a window.
    const isLate = revisions[0].availableMs > endMs + view.stream.graceMs;
    if (startMs - view.carryMs < readingsMs && (endMs > readingsMs || isLate)) continue;
    const before = existing.get(keyOf(newest));
    if (!before) for (const [at, row] of revisions.entries()) fresh.push({ row, revision: at + 1, live: false });
    else if (differs(before, newest)) revised.push(newest);
  }
  const writer = store.rowWriter(writing, view);
  await writer.insert(fresh);
  await writer.revise(revised, false);
  return fresh.filter(({ revision }) => revision === 1).length + revised.length;
}

/** Live windows are merged from panes, which must follow the tiles that they were made from. */
async function rebuildPanes(
  { writing, store }: Context,
  plan: Plan,
  positions: Positions,
  changed: StoredTile[],
): Promise<void> {
  for (const [position, tiles] of groupBy(changed, ({ entityId }) => positions.of(entityId))) {
    const work = [...byEntity(tiles)].map(([entityId, ofEntity]) => {
      const readingTimes = ofEntity.flatMap(({ startMs, endMs }) => [startMs, endMs - 1]).sort((a, b) => a - b);
      return { entityId, readingTimes, fresh: [] };
    });
    const { closedMs, historyBeforeMs, panesFromMs } = position;
    for (const pane of plan.panes) {
      const range = { afterMs: panesFromMs, throughMs: Math.max(closedMs, historyBeforeMs + pane.windowMs - 1) };
      const job = { ...range, storedBeforeMs: AFTER_ALL_MS, writtenBeforeMs: AFTER_ALL_MS, panesFromMs, live: false };
      await computeWindows({ ...plan, panes: [pane], views: [] }, job, work, store.within(writing));
    }
  }
}

function reminderFor(tiles: StoredTile[], positions: Positions, longestMs: number): Reminder[] {
  const { entityId } = tiles[0];
  const { closedMs, historyBeforeMs } = positions.of(entityId);
  const newestMs = tiles.reduce(
    (newest, { series }) => Math.max(newest, series.timeAt(series.length - 1)),
    BEFORE_ALL_MS,
  );
  return newestMs >= Math.max(historyBeforeMs, closedMs - longestMs)
    ? [{ entity_id: entityId, time_ms: newestMs }]
    : [];
}
