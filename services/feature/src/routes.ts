import { type LookupResult, ROUTES } from '@portent/contracts';
import { decodeCursor, pageFrom, type Sql } from '@portent/database';
import { named } from '@portent/errors';
import type { RowReader } from '@portent/feature-store';
import { type Router, readStreams } from '@portent/runtime';
import { isoTime, SECOND_MS } from '@portent/time';
import { namedValues } from '@portent/windows';

export function serveFeatures(router: Router, readers: ReadonlyMap<string, RowReader>, sql: Sql): void {
  router.on(ROUTES.listFeatureRows, async ({ params, query }) => {
    const reader = named('feature view', params.view, readers);
    const [windowEndMs, entityId] = decodeCursor(query.cursor, 'number', 'string');
    const rows = await reader.list({
      entityId: query.entity_id,
      fromMs: query.from,
      toMs: query.to,
      after: [windowEndMs, entityId],
      limit: query.limit + 1,
    });
    return pageFrom(
      rows,
      query.limit,
      (row) => [row.windowEndMs, row.entityId],
      (row) => ({
        entity_id: row.entityId,
        window_start: isoTime(row.windowEndMs - reader.view.windowMs),
        window_end: isoTime(row.windowEndMs),
        reading_count: row.readingCount,
        completeness: row.completeness,
        revision: row.revision,
        values: namedValues(reader.view, row),
      }),
    );
  });

  router.on(ROUTES.lookUpFeatures, async ({ body }) => {
    const reader = named('feature view', body.view, readers);
    const { view } = reader;
    const atMs = body.at ?? (await readStreams(sql)).get(view.stream.name)?.clock_ms ?? Date.now();
    const asOfMs = body.at ?? Number.MAX_SAFE_INTEGER;
    const rows = await reader.history(body.entity_ids, {
      afterMs: Number.MIN_SAFE_INTEGER,
      throughMs: asOfMs,
      asOfMs,
      count: 1,
    });
    const newest = new Map(rows.map((row) => [row.entityId, row]));

    const items = body.entity_ids.map((entity_id): LookupResult => {
      const row = newest.get(entity_id);
      if (!row) return { entity_id, status: 'missing', window_end: null, age_seconds: null, values: null };
      const ageMs = atMs - row.windowEndMs;
      const found = { entity_id, window_end: isoTime(row.windowEndMs), age_seconds: ageMs / SECOND_MS };
      if (ageMs > view.ttlMs) return { ...found, status: 'stale', values: null };
      return { ...found, status: 'present', values: namedValues(view, row) };
    });
    return { items, next: null };
  });
}
