import { type Database, expireRows } from '@portent/database';
import { BEFORE_ALL_MS } from '@portent/time';
import { idOfStream, idsOfViewsOf } from './definitions.ts';
import { asOnlyWriter, type Horizons } from './writers.ts';

const TILES = { table: 'feature_store.tiles', key: 'stream_id', time: 'start_ms' };
const PANES = { ...TILES, table: 'feature_store.panes' };
const ROWS = { table: 'feature_store.rows', key: 'view_id', time: 'window_end_ms' };

/** Deletes each stream's readings and rows from before its horizons, including those of earlier definitions. */
export async function expireFeatures(database: Database, streams: ReadonlyMap<string, Horizons>): Promise<void> {
  /** A horizon with nothing behind it is not recorded, so that it casts no doubt on history that is loaded later. */
  async function due({ table, key, time }: typeof TILES, keys: number[], beforeMs: number) {
    const text = `SELECT FROM ${table} WHERE ${key} = ANY($1) AND ${time} < $2 LIMIT 1`;
    return { keys, beforeMs: (await database.query(text, [keys, beforeMs])).length > 0 ? beforeMs : BEFORE_ALL_MS };
  }

  const all = [];
  for (const [name, { readingsMs, featuresMs }] of streams) {
    const streamIds = [await idOfStream(database, { name })];
    const tiles = await due(TILES, streamIds, readingsMs);
    const rows = await due(ROWS, await idsOfViewsOf(database, name), featuresMs);
    all.push({ tiles, panes: { keys: streamIds, beforeMs: readingsMs }, rows });
    if (Math.max(tiles.beforeMs, rows.beforeMs) === BEFORE_ALL_MS) continue;
    // Before anything goes, so that no writer takes what is left of a window for the whole of it.
    await asOnlyWriter(database, ({ transaction }) =>
      transaction.query(
        `INSERT INTO feature_store.horizons AS h VALUES ($1, $2, $3) ON CONFLICT (stream)
         DO UPDATE SET readings_ms = greatest(h.readings_ms, $2), features_ms = greatest(h.features_ms, $3)`,
        [name, tiles.beforeMs, rows.beforeMs],
      ),
    );
  }
  await expireRows(
    database,
    TILES,
    all.map(({ tiles }) => tiles),
  );
  await expireRows(
    database,
    PANES,
    all.map(({ panes }) => panes),
  );
  await expireRows(
    database,
    ROWS,
    all.map(({ rows }) => rows),
  );
}
