import type { Attributes, ViewCheck } from '@portent/contracts';
import type { BulkSql, Database } from '@portent/database';
import { fromValue } from '@portent/expressions';
import { EntityStore, RowReader, readHorizons, type StreamStore } from '@portent/feature-store';
import { stableId } from '@portent/hashing';
import type { View } from '@portent/project';
import { reachOf, startOf } from '@portent/project';
import { AFTER_ALL_MS, isoTime } from '@portent/time';
import { type Difference, planWindows, type Row, recomputeWindows, rowComparer } from '@portent/windows';
import { readPositions } from '../windows/positions.ts';

/** Neighbouring windows share their readings, so they are checked in runs. */
const WINDOWS_IN_A_RUN = 10;
const MAX_LISTED = 100;

interface Needs {
  database: Database;
  store: StreamStore;
  partitions: number;
  attributesOf(entityId: string): Attributes;
  isWanted(): boolean;
}

/**
 * Recomputes windows from their stored readings, by a different path than the live engine, and compares the results.
 */
export async function checkView(
  { database, store, partitions, attributesOf, isWanted }: Needs,
  view: View,
  { sample, seed, needsBackfill }: { sample: number; seed: number; needsBackfill: boolean },
): Promise<ViewCheck> {
  const { stream, stepMs } = view;
  const plan = planWindows(stream, [view], attributesOf);
  const differs = rowComparer(view, { withAttributes: false });
  const runs = Math.ceil(sample / WINDOWS_IN_A_RUN);
  const entityIds = await new EntityStore(database, stream.entity.name).sample(runs, seed);
  const [visited, seen] = [new Set<string>(), new Set<string>()];
  const check: ViewCheck = {
    view: view.name,
    checked: 0,
    mismatched: 0,
    needs_backfill: needsBackfill,
    mismatches: [],
  };

  function evaluate({ entityId, windowEndMs }: Row, difference: Difference | undefined): void {
    const key = `${windowEndMs} ${entityId}`;
    if (seen.has(key)) return;
    seen.add(key);
    check.checked++;
    if (!difference || ++check.mismatched > MAX_LISTED) return;
    const { column } = difference;
    const type = view.features.find(({ name }) => name === column)?.type ?? 'number';
    const [stored, computed] = [difference.stored, difference.computed].map((value) => fromValue(value, type));
    check.mismatches.push({ entity_id: entityId, window_end: isoTime(windowEndMs), column, stored, computed });
  }

  async function checkRun(sql: BulkSql, entityId: string, share: number): Promise<void> {
    const aroundMs = await store.tiles.startAt(sql, entityId, share);
    if (aroundMs === undefined || visited.has(`${aroundMs} ${entityId}`)) return;
    visited.add(`${aroundMs} ${entityId}`);
    const afterMs = aroundMs - (WINDOWS_IN_A_RUN / 2) * stepMs;
    const range = { afterMs, throughMs: afterMs + WINDOWS_IN_A_RUN * stepMs };
    const span = { entityId, startMs: afterMs - reachOf(view), endMs: range.throughMs };
    const computed =
      recomputeWindows(plan, [view], await store.tiles.read(sql, [span], plan.layout), range).get(view) ?? [];
    const reader = await RowReader.open(sql, view);
    const stored = await reader.history([entityId], { ...range, asOfMs: AFTER_ALL_MS, count: WINDOWS_IN_A_RUN });

    const { closedMs, historyBeforeMs, isHistoryOpen } = (await readPositions(sql, stream.name, partitions)).of(
      entityId,
    );
    const { readingsMs, featuresMs } = (await readHorizons(sql))(stream.name);
    const isSettled = ({ windowEndMs: endMs }: Row) => {
      const startMs = startOf(view, endMs) - view.carryMs;
      if (startMs < readingsMs || endMs < featuresMs || (isHistoryOpen && startMs < historyBeforeMs)) return false;
      return endMs <= closedMs || startMs >= closedMs;
    };
    const rows = new Map(stored.filter(isSettled).map((row) => [row.windowEndMs, row]));
    const column = 'reading_count';
    for (const expected of computed.map((revisions) => revisions[revisions.length - 1]).filter(isSettled)) {
      const row = rows.get(expected.windowEndMs);
      rows.delete(expected.windowEndMs);
      if (row) evaluate(row, differs(row, expected));
      else if (!needsBackfill) evaluate(expected, { column, stored: Number.NaN, computed: expected.readingCount });
    }
    for (const row of rows.values()) evaluate(row, { column, stored: row.readingCount, computed: Number.NaN });
  }

  for (let run = 0; run < runs && entityIds.length > 0 && isWanted(); run++) {
    const share = Number.parseInt(stableId(seed, view.name, run).slice(0, 8), 16) / 2 ** 32;
    await database.atOneMoment((sql) => checkRun(sql, entityIds[run % entityIds.length], share));
  }
  return check;
}
