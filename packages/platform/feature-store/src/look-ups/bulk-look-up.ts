// Answers many look-ups as `lookUp` would. Memory follows the number of look-ups, whatever the size of the view.

import type { Database } from '@portent/database';
import { BEFORE_ALL_MS } from '@portent/time';
import { unpackerFor } from '../table-layouts.ts';
import { AsOfJoin, type LookUps, NONE } from './as-of-join.ts';
import { FoundValues } from './found-values.ts';
import type { FeatureSource } from './look-up.ts';
import { hasMoreRowsThan, type RowBounds, type RowPage, rowsInPage, scanRows, searchRows } from './row-pages.ts';

/** Scanning this many rows costs about as much as one search of the index. */
const SCANNED_FOR_ONE_SEARCH = 4;
const SEARCHES_AT_ONCE = 2;

export interface BulkAnswer {
  join: Pick<AsOfJoin, 'slotsOf'>;
  values: FoundValues;
}

/** Rows that were written after `generation` are not seen. */
export async function lookUpInBulk(
  database: Database,
  source: FeatureSource,
  batches: AsyncIterable<LookUps> | Iterable<LookUps>,
  generation: number,
): Promise<BulkAnswer> {
  const join = await AsOfJoin.of(batches, source.ttlMs);
  const values = new FoundValues(source.features, join.size);
  if (join.size === 0) return { join, values };

  async function offer(page: RowPage): Promise<void> {
    const { entityIds, features } = page;
    const layouts = source.layoutId === null ? [] : entityIds.map((_, row) => ({ layout_id: page.layoutId(row) }));
    const unpack = await unpackerFor(database, source, layouts);
    const bytes = new DataView(features.buffer, features.byteOffset, features.length);
    for (let row = 0, end = 0; row < entityIds.length; row++) {
      const start = end;
      end += page.featureBytes(row);
      const slot = join.offer(entityIds[row], page.windowEndMs(row), page.revision(row), page.seenMs(row));
      if (slot === NONE) continue;
      const layout_id = page.layoutId(row);
      if (layout_id === source.layoutId && !values.hasTexts) values.setPacked(slot, bytes, end);
      else values.set(slot, unpack({ layout_id, features: features.subarray(start, end) }));
    }
  }

  async function search(bounds: RowBounds): Promise<void> {
    const unanswered = join.unanswered(rowsInPage(source));
    const searchInTurn = async () => {
      for (const lookUps of unanswered) {
        const page = await searchRows(database, source, bounds, lookUps);
        if (page) await offer(page);
      }
    };
    await Promise.all(Array.from({ length: SEARCHES_AT_ONCE }, searchInTurn));
  }

  const recent = { fromMs: Math.max(BEFORE_ALL_MS, join.firstMs - source.ttlMs), toMs: join.lastMs, generation };
  if (await hasMoreRowsThan(database, source, recent, SCANNED_FOR_ONE_SEARCH * join.size)) await search(recent);
  else for await (const page of scanRows(database, source, recent)) await offer(page);
  await join.settle();

  // Older rows only tell stale from missing.
  const older = { fromMs: BEFORE_ALL_MS, toMs: recent.fromMs - 1, generation };
  if (older.fromMs <= older.toMs) {
    await search(older);
    await join.settle();
  }
  return { join, values };
}
