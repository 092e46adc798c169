export { WindowEngine } from './engine.ts';
export { MemoryWindowStore } from './memory-store.ts';
export { namedValues } from './named-values.ts';
export { MAX_TILE_MS } from './plan.ts';
export { Series } from './series.ts';
export type { Pane, Row, Span, Tile, WindowStore } from './store.ts';
