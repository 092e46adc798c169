import type { Sql } from '@portent/database';
import type { Stream } from '@portent/project';
import type { Span } from '@portent/time';
import { MAX_TILE_MS } from '@portent/windows';
import { idOfStream, idsOfViewsOf } from './definitions.ts';

/**
 * From each entity's first live reading after `fromMs` to its last, to within a window. `heardMs` is where the watermark
 * stood at the stream's newest reading. Rows say what was live, and are kept longer than tiles. An entity that has no
 * rows is known by its tiles alone, in which history looks like live readings.
 */
export async function liveExtents(
  sql: Sql,
  stream: Stream,
  entityIds: string[],
  fromMs: number,
  heardMs: number,
): Promise<Map<string, Span>> {
  const rows = 'FROM feature_store.rows WHERE view_id = views.id AND entity_id = wanted AND window_end_ms > $4';
  const tiles = `FROM feature_store.tiles WHERE stream_id = $2 AND entity_id = wanted AND start_ms > $4 - ${MAX_TILE_MS}`;
  const liveRow = (order: string) =>
    `views, LATERAL (SELECT window_end_ms ${rows} AND live ORDER BY 1 ${order} LIMIT 1) found`;
  const found = await sql.query<{ wanted: string; first_ms: number | null; last_ms: number }>(
    `WITH views AS (
       SELECT id, (definition ->> 'stepMs')::bigint AS step_ms, (definition ->> 'windowMs')::bigint AS window_ms
       FROM feature_store.definitions WHERE id = ANY($3)
     ) SELECT wanted,
       coalesce(
         (SELECT window_end_ms - step_ms FROM ${liveRow('ASC')} ORDER BY window_end_ms, step_ms LIMIT 1),
         (SELECT start_ms ${tiles} AND NOT EXISTS (SELECT FROM views, LATERAL (SELECT ${rows} LIMIT 1) any_row) ORDER BY start_ms LIMIT 1)
       ) AS first_ms,
       coalesce(
         (SELECT end_ms ${tiles} ORDER BY start_ms DESC LIMIT 1),
         (SELECT max(window_end_ms - window_ms + step_ms) FROM ${liveRow('DESC')})
       ) AS last_ms
     FROM unnest($1::text[]) wanted`,
    [entityIds, await idOfStream(sql, stream), await idsOfViewsOf(sql, stream.name), fromMs],
  );
  // The newest readings are not stored until their tile closes.
  const unstoredMs = MAX_TILE_MS + stream.graceMs + (stream.intervalMs ?? 0);
  return new Map(
    found.flatMap(({ wanted, first_ms, last_ms }) =>
      first_ms === null
        ? []
        : [[wanted, [first_ms, Math.max(first_ms, last_ms + unstoredMs >= heardMs ? heardMs : last_ms)]]],
    ),
  );
}
