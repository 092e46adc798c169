import type { View } from '@portent/project';
import type { Pane, Row, Span, Tile, WindowStore } from './store.ts';

/** Keeps tiles and panes in memory, and hands each row to `onRows`. For runs without a database. */
export class MemoryWindowStore implements WindowStore {
  readonly #tiles = new Map<string, Tile[]>();
  readonly #panes = new Map<string, Map<number, Pane>>();

  constructor(readonly onRows: (view: View, rows: Row[]) => void | Promise<void>) {}

  async readTiles(spans: Span[]): Promise<Tile[]> {
    const found = spans.flatMap(({ entityId, startMs, endMs }) =>
      (this.#tiles.get(entityId) ?? []).filter((tile) => tile.startMs < endMs && tile.endMs > startMs),
    );
    return [...new Set(found)];
  }

  async writeTiles(tiles: Tile[]): Promise<void> {
    for (const tile of tiles) {
      const ofEntity = this.#tiles.get(tile.entityId) ?? [];
      ofEntity.push(tile);
      this.#tiles.set(tile.entityId, ofEntity);
    }
  }

  async readPanes(key: string, spans: Span[]): Promise<Pane[]> {
    return spans.flatMap(({ entityId, startMs, endMs }) =>
      [...(this.#panes.get(key + entityId)?.values() ?? [])].filter(
        (pane) => pane.startMs >= startMs && pane.startMs < endMs,
      ),
    );
  }

  async writePanes(key: string, panes: Pane[]): Promise<void> {
    for (const pane of panes) {
      const ofEntity = this.#panes.get(key + pane.entityId) ?? new Map<number, Pane>();
      this.#panes.set(key + pane.entityId, ofEntity.set(pane.startMs, pane));
    }
  }

  async writeRows(view: View, rows: Row[]): Promise<void> {
    await this.onRows(view, rows);
  }

  /** Frees what no window can need any more, for a caller that knows that nothing older will come. */
  forgetBefore({ tilesMs, panesMs }: { tilesMs: number; panesMs: number }): void {
    for (const [entityId, tiles] of this.#tiles)
      this.#tiles.set(
        entityId,
        tiles.filter((tile) => tile.endMs > tilesMs),
      );
    for (const panes of this.#panes.values())
      for (const startMs of panes.keys()) if (startMs < panesMs) panes.delete(startMs);
  }
}
