export { type Difference, rowComparer } from './compare.ts';
export { byEntity, computeWindows } from './compute.ts';
export { type Position, WindowEngine } from './engine.ts';
export { MemoryWindowStore } from './memory-store.ts';
export { namedValues } from './named-values.ts';
export { MAX_TILE_MS, type Plan, planWindows } from './plan.ts';
export { type Revisions, recomputeWindows } from './recompute.ts';
export { Series } from './series.ts';
export type { Row, Span, StoredRow, Tile, WindowStore } from './store.ts';
