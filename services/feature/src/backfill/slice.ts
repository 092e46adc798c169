import { AFTER_ALL_MS, BEFORE_ALL_MS } from '@portent/time';

export const TILES_IN_ONE_STEP = 4000;
const BYTES_IN_ONE_STEP = 2 * 1024 * 1024;

/** The work of one step: whole entities, or the tiles of one entity that start in `[fromMs, toMs)`. */
export interface Slice {
  entityIds: string[];
  fromMs: number;
  /** `AFTER_ALL_MS` when the step finishes its entities. */
  toMs: number;
}

/**
 * Takes as much as fits a step. `tiles` are those of `entityIds` from `fromMs` on, in turn, and each also costs the
 * `rowBytes` of the rows that it may lead to. A part of an entity spans at least `longestMs`, since it must read that
 * much of the part before it.
 */
export function nextSlice(
  entityIds: string[],
  tiles: { entityId: string; startMs: number; bytes: number }[],
  { fromMs = BEFORE_ALL_MS, rowBytes, longestMs }: { fromMs?: number; rowBytes: number; longestMs: number },
): Slice {
  let bytes = 0;
  const over = tiles.find((tile, at) => {
    bytes += tile.bytes + rowBytes;
    return bytes > BYTES_IN_ONE_STEP || at === TILES_IN_ONE_STEP - 1;
  });
  if (!over) return { entityIds, fromMs, toMs: AFTER_ALL_MS };
  const before = entityIds.slice(0, entityIds.indexOf(over.entityId));
  if (before.length > 0) return { entityIds: before, fromMs, toMs: AFTER_ALL_MS };
  return {
    entityIds: [over.entityId],
    fromMs,
    toMs: Math.max(over.startMs, tiles[0].startMs + Math.max(1, longestMs)),
  };
}
