import type { Sql, Transaction } from '@portent/database';
import { type Layout, layoutOf } from '@portent/frames';
import type { Stream, View } from '@portent/project';
import { MAX_TILE_MS, type Row, Series, type Span, type WindowStore } from '@portent/windows';
import { idOfDefinition, idOfView } from './definitions.ts';
import { packValues } from './row-values.ts';

const SPANS = 'unnest($2::text[], $3::bigint[], $4::bigint[]) AS span (entity_id, start_ms, end_ms)';
const TILE_COLUMNS = {
  stream_id: 'integer',
  layout_id: 'integer',
  entity_id: 'text',
  start_ms: 'bigint',
  end_ms: 'bigint',
  readings: 'bytea',
} as const;
const PANE_COLUMNS = { pane_key: 'text', entity_id: 'text', start_ms: 'bigint', summary: 'bytea' } as const;
const ROW_COLUMNS = {
  view_id: 'integer',
  entity_id: 'text',
  window_end_ms: 'bigint',
  revision: 'integer',
  available_ms: 'bigint',
  reading_count: 'integer',
  completeness: 'float8',
  features: 'bytea',
} as const;

/** Gives a function that makes one stream's window store within a transaction. */
export async function openWindowStore(
  sql: Sql,
  stream: Stream,
  views: View[],
): Promise<(transaction: Transaction) => WindowStore> {
  const streamId = await idOfDefinition(sql, { stream: stream.name });
  const layoutId = await idOfDefinition(sql, { layout: layoutOf(stream.fields) });
  const viewIds = new Map<View, number>();
  for (const view of views) viewIds.set(view, await idOfView(sql, view));
  const stored = await sql.query<{ id: number; layout: Layout }>(
    "SELECT id, definition -> 'layout' AS layout FROM feature_store.definitions WHERE definition ? 'layout'",
  );
  const layouts = new Map(stored.map(({ id, layout }) => [id, layout]));

  const rowValues = (view: View, row: Row, revision: number) => [
    viewIds.get(view),
    row.entityId,
    row.windowEndMs,
    revision,
    row.availableMs,
    row.readingCount,
    row.completeness,
    packValues(row.values),
  ];

  // Each read is a LATERAL subquery behind OFFSET 0, which keeps it one index probe for each span. The planner has no
  // statistics of a table that is filling fast, and would otherwise often scan it whole.
  return (transaction) => ({
    async readTiles(spans, layout) {
      const rows = await transaction.query<{ written: number; layout_id: number; readings: Buffer } & Span>(
        `SELECT tile.* FROM ${SPANS}, LATERAL (
           SELECT written, layout_id, readings, entity_id AS "entityId", start_ms AS "startMs", end_ms AS "endMs"
           FROM feature_store.tiles
           WHERE stream_id = $1 AND entity_id = span.entity_id AND start_ms > span.start_ms - ${MAX_TILE_MS}
             AND start_ms < span.end_ms AND end_ms > span.start_ms OFFSET 0
         ) tile`,
        [streamId, ...columnsOf(spans)],
      );
      return rows
        .sort((a, b) => a.written - b.written)
        .filter((row, index) => row.written !== rows[index - 1]?.written)
        .map(({ entityId, startMs, endMs, layout_id, readings }) => {
          const writtenIn = layout_id === layoutId ? layout : layouts.get(layout_id);
          if (!writtenIn)
            throw new Error('a replica with a newer project has written readings; restart this one with it');
          return { entityId, startMs, endMs, series: Series.unpack(readings, writtenIn) };
        });
    },

    writeTiles: (tiles) =>
      transaction.copy(
        'feature_store.tiles',
        TILE_COLUMNS,
        tiles.map((tile) => [streamId, layoutId, tile.entityId, tile.startMs, tile.endMs, tile.series.pack()]),
      ),

    readPanes: (key, spans) =>
      transaction.query(
        `SELECT pane.* FROM ${SPANS}, LATERAL (
           SELECT entity_id AS "entityId", start_ms AS "startMs", summary FROM feature_store.panes
           WHERE pane_key = $1 AND entity_id = span.entity_id AND start_ms >= span.start_ms AND start_ms < span.end_ms OFFSET 0
         ) pane`,
        [key, ...columnsOf(spans)],
      ),

    async writePanes(key, panes, { mayExist }) {
      if (mayExist && panes.length > 0) {
        await transaction.query(
          `DELETE FROM feature_store.panes
           WHERE pane_key = $1 AND (entity_id, start_ms) IN (SELECT * FROM unnest($2::text[], $3::bigint[])) AND entity_id = ANY($2)`,
          [key, panes.map((pane) => pane.entityId), panes.map((pane) => pane.startMs)],
        );
      }
      const rows = panes.map((pane) => [key, pane.entityId, pane.startMs, pane.summary]);
      await transaction.copy('feature_store.panes', PANE_COLUMNS, rows);
    },

    writeRows: (view, rows) =>
      transaction.copy(
        'feature_store.rows',
        ROW_COLUMNS,
        rows.map((row) => rowValues(view, row, 1)),
      ),

    async reviseRows(view, rows) {
      if (rows.length === 0) return;
      const next = await transaction.query<{ revision: number }>(
        `SELECT (
           SELECT coalesce(max(revision), 0) + 1 FROM feature_store.rows
           WHERE view_id = $1 AND entity_id = revised.entity_id AND window_end_ms = revised.window_end_ms
         ) AS revision
         FROM unnest($2::text[], $3::bigint[]) WITH ORDINALITY AS revised (entity_id, window_end_ms, position) ORDER BY position`,
        [viewIds.get(view), rows.map((row) => row.entityId), rows.map((row) => row.windowEndMs)],
      );
      const revised = rows.map((row, index) => rowValues(view, row, next[index].revision));
      await transaction.copy('feature_store.rows', ROW_COLUMNS, revised);
    },
  });
}

function columnsOf(spans: Span[]): unknown[] {
  return [spans.map((span) => span.entityId), spans.map((span) => span.startMs), spans.map((span) => span.endMs)];
}
