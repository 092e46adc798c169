import type { Value } from '@portent/expressions';
import type { Layout } from '@portent/frames';
import type { View } from '@portent/project';
import type { Series } from './series.ts';

/** A half-open stretch of one entity's time. */
export interface Span {
  entityId: string;
  startMs: number;
  endMs: number;
}

/** The readings of one entity within one tile. Late readings are stored as a further `Tile` for the same span. */
export interface Tile extends Span {
  series: Series;
  /** Set for late readings: the watermark at which they became known. */
  lateMs?: number;
}

/** The packed summary of a stretch of readings, from which long windows are merged. */
export interface Pane {
  entityId: string;
  startMs: number;
  summary: Buffer;
}

export interface Row {
  entityId: string;
  windowEndMs: number;
  /** The watermark from which look-ups and runs see this revision. */
  availableMs: number;
  readingCount: number;
  completeness: number;
  /** One for each feature of the view. */
  values: Value[];
}

/** Where one stream's closed tiles and finished rows go. */
export interface WindowStore {
  /**
   * Reads each tile that overlaps a span once, in the order of writing. A tile that was written in `layout` refers to
   * that same object.
   */
  readTiles(spans: Span[], layout: Layout): Promise<Tile[]>;
  writeTiles(tiles: Tile[]): Promise<void>;
  /** The panes that start within a span. `key` stands for their size and layout. */
  readPanes(key: string, spans: Span[]): Promise<Pane[]>;
  /** With `mayExist`, replaces existing panes. */
  writePanes(key: string, panes: Pane[], options: { mayExist: boolean }): Promise<void>;
  /**
   * With `mayExist`, the row of a window that already has a row becomes its next revision. `live` is false for history.
   */
  writeRows(view: View, rows: Row[], options: { mayExist: boolean; live: boolean }): Promise<void>;
}

export interface StoredRow extends Row {
  revision: number;
  /** Only history or a backfill has written this window, so no schedule scores it. */
  isHistory?: boolean;
}
