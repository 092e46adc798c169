import { type Database, expireRows } from '@portent/database';
import { idOfStream, idsOfViewsOf } from './definitions.ts';
import { asOnlyWriter, type Horizons } from './writers.ts';

/** Deletes each stream's readings and rows from before its horizons, those of earlier definitions included. */
export async function expireFeatures(database: Database, streams: ReadonlyMap<string, Horizons>): Promise<void> {
  // First, so that no writer takes what is left of a window for the whole of it.
  await asOnlyWriter(database, async ({ transaction }) => {
    for (const [stream, { readingsMs, featuresMs }] of streams) {
      await transaction.query(
        `INSERT INTO feature_store.horizons AS h VALUES ($1, $2, $3) ON CONFLICT (stream)
         DO UPDATE SET readings_ms = greatest(h.readings_ms, $2), features_ms = greatest(h.features_ms, $3)`,
        [stream, readingsMs, featuresMs],
      );
    }
  });

  const tiles = [];
  const rows = [];
  for (const [name, { readingsMs, featuresMs }] of streams) {
    tiles.push({ keys: [await idOfStream(database, { name })], beforeMs: readingsMs });
    rows.push({ keys: await idsOfViewsOf(database, name), beforeMs: featuresMs });
  }
  await expireRows(database, { table: 'feature_store.tiles', key: 'stream_id', time: 'start_ms' }, tiles);
  await expireRows(database, { table: 'feature_store.panes', key: 'stream_id', time: 'start_ms' }, tiles);
  await expireRows(database, { table: 'feature_store.rows', key: 'view_id', time: 'window_end_ms' }, rows);
}
