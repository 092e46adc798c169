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

/** Readings of one entity within one tile. Late readings add another of these. */
export interface Tile extends Span {
  series: Series;
  /** For late readings: from when, by the stream's clock, they were known. */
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
  /** From when, by the stream's clock, look-ups and runs see this revision. */
  availableMs: number;
  readingCount: number;
  completeness: number;
  /** One for each feature of the view. */
  values: Value[];
}

/** Where one stream's closed tiles and finished rows go. */
export interface WindowStore {
  /** Every tile that overlaps a span, once, in the order of writing. Those written in `layout` have that very object. */
  readTiles(spans: Span[], layout: Layout): Promise<Tile[]>;
  writeTiles(tiles: Tile[]): Promise<void>;
  /** The panes that start within a span. `key` stands for their size and layout. */
  readPanes(key: string, spans: Span[]): Promise<Pane[]>;
  /** With `mayExist`, replaces those that do. */
  writePanes(key: string, panes: Pane[], options: { mayExist: boolean }): Promise<void>;
  /** With `mayExist`, a row of a window that has one becomes its next revision. `live` is false for history. */
  writeRows(view: View, rows: Row[], options: { mayExist: boolean; live: boolean }): Promise<void>;
}

export interface StoredRow extends Row {
  revision: number;
  /** Only history or a backfill has written this window, so no schedule scores it. */
  isHistory?: boolean;
}
