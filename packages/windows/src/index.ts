export { WindowEngine } from './engine.ts';
export { MemoryWindowStore } from './memory-store.ts';
export { Series } from './series.ts';
export type { Pane, Row, Span, Tile, WindowStore } from './store.ts';
