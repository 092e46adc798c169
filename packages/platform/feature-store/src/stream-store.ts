import type { Sql } from '@portent/database';
import type { Stream, View } from '@portent/project';
import type { WindowStore } from '@portent/windows';
import { idOfView } from './definitions.ts';
import { RowWriter } from './row-writer.ts';
import { SPANS, spanColumns } from './spans.ts';
import { TileStore } from './tile-store.ts';
import type { Writing } from './writers.ts';

const PANE_COLUMNS = {
  stream_id: 'integer',
  pane_key: 'text',
  entity_id: 'text',
  start_ms: 'bigint',
  summary: 'bytea',
} as const;

/** The tiles, panes and rows of one stream. */
export class StreamStore {
  private constructor(
    readonly stream: Stream,
    readonly tiles: TileStore,
    readonly viewIds: ReadonlyMap<View, number>,
  ) {}

  static async open(sql: Sql, stream: Stream, views: View[]): Promise<StreamStore> {
    const viewIds = new Map<View, number>();
    for (const view of views) viewIds.set(view, await idOfView(sql, view));
    return new StreamStore(stream, await TileStore.open(sql, stream), viewIds);
  }

  get views(): View[] {
    return [...this.viewIds.keys()];
  }

  rowWriter(writing: Writing, view: View): RowWriter {
    return new RowWriter(writing, view, this.viewIds.get(view) as number);
  }

  within(writing: Writing): WindowStore {
    const { transaction } = writing;
    return {
      readTiles: (spans, layout) => this.tiles.read(transaction, spans, layout),
      writeTiles: (tiles) => this.tiles.write(transaction, tiles),

      readPanes: (key, spans) =>
        transaction.query(
          `SELECT pane.* FROM ${SPANS}, LATERAL (
             SELECT entity_id AS "entityId", start_ms AS "startMs", summary FROM feature_store.panes
             WHERE pane_key = $1 AND entity_id = span.entity_id AND start_ms >= span.start_ms AND start_ms < span.end_ms OFFSET 0
           ) pane`,
          [key, ...spanColumns(spans)],
        ),

      writePanes: async (key, panes, { mayExist }) => {
        const rows = panes.map((pane) => [this.tiles.streamId, key, pane.entityId, pane.startMs, pane.summary]);
        if (!mayExist || panes.length === 0) return transaction.copy('feature_store.panes', PANE_COLUMNS, rows);
        await transaction.query(
          `INSERT INTO feature_store.panes (${Object.keys(PANE_COLUMNS)})
           SELECT $1, $2, id, start_ms, substring($7::bytea FROM at FOR bytes)
           FROM unnest($3::text[], $4::bigint[], $5::integer[], $6::integer[]) AS pane (id, start_ms, at, bytes)
           ON CONFLICT (pane_key, entity_id, start_ms) DO UPDATE SET summary = excluded.summary`,
          [
            this.tiles.streamId,
            key,
            panes.map((pane) => pane.entityId),
            panes.map((pane) => pane.startMs),
            ...joined(panes.map((pane) => pane.summary)),
          ],
        );
      },

      writeRows: (view, rows, { mayExist, live }) => {
        const writer = this.rowWriter(writing, view);
        return mayExist ? writer.revise(rows, live) : writer.insert(rows.map((row) => ({ row, revision: 1, live })));
      },
    };
  }
}

/** Positions from 1, lengths, and the bytes. One buffer travels as binary, where a list of them would go as hex. */
function joined(parts: Buffer[]): [number[], number[], Buffer] {
  let end = 1;
  const positions = parts.map(({ length }) => {
    end += length;
    return end - length;
  });
  return [positions, parts.map(({ length }) => length), Buffer.concat(parts)];
}
