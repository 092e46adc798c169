import { type FeatureRow, type LookupResult, ROUTES, type ViewInfo, type ZonedTime } from '@portent/contracts';
import { type Database, decodeCursor, pageFrom, pageOfNamed } from '@portent/database';
import { named } from '@portent/errors';
import { isNull } from '@portent/expressions';
import { lookUp, RowReader, type StoredTableRow, TableStore } from '@portent/feature-store';
import { inputOf, type Project, startOf, type Table } from '@portent/project';
import type { Router } from '@portent/runtime';
import { formatDuration, isoTime, SECOND_MS } from '@portent/time';
import { namedValues } from '@portent/windows';
import { readPending } from './backfill/pending.ts';
import type { Catalogue, Entry } from './catalogue.ts';
import { CurrentValues } from './current-values.ts';
import { featureSeries } from './feature-series.ts';

interface RowQuery {
  entity_id?: string;
  from?: ZonedTime;
  to?: ZonedTime;
  cursor?: string;
  limit: number;
}

export function serveFeatures(router: Router, project: Project, { entries }: Catalogue, database: Database): void {
  router.on(ROUTES.listViews, async ({ query }) => {
    const pending = await readPending(database);
    const views = [...entries.values()].map((entry) => describe(entry, pending.has(entry.source.id)));
    return pageOfNamed(views, query, ({ name }) => name);
  });

  const current = new Map<Entry, CurrentValues>();
  async function answer(entry: Entry, entityIds: string[], atMs: number | undefined) {
    if (atMs !== undefined)
      return { atMs, found: await lookUp(database, entry.source, { entityIds, timesMs: entityIds.map(() => atMs) }) };
    const values = current.get(entry) ?? new CurrentValues(database, entry.source);
    current.set(entry, values);
    return values.of(entityIds);
  }

  router.on(ROUTES.lookUpFeatures, async ({ body }) => {
    const entry = named('feature view', body.view, entries);
    const entityIds = body.entity_ids;
    const { atMs, found: all } = await answer(entry, entityIds, body.at?.(inputOf(entry).timezone));
    const items = all.map((found, index): LookupResult => {
      const endMs = found.status === 'missing' ? null : found.windowEndMs;
      return {
        entity_id: entityIds[index],
        status: found.status,
        window_end: endMs === null ? null : isoTime(endMs),
        age_seconds: endMs === null ? null : (atMs - endMs) / SECOND_MS,
        values: found.status === 'present' ? namedValues(entry.source.features, found.values) : null,
      };
    });
    return { items, next: null };
  });

  async function pageOfTable<Item>(table: Table, query: RowQuery, itemOf: (row: StoredTableRow) => Item) {
    const rows = await (await TableStore.open(database, table)).list(filterOf(query, table.timezone));
    return pageFrom(rows, query.limit, (row) => [row.timeMs, row.entityId], itemOf);
  }

  router.on(ROUTES.listFeatureRows, async ({ params, query }) => {
    const { part } = named('feature view', params.view, entries);
    if (!('stream' in part)) return pageOfTable(part, query, (row) => asFeatureRow(part, row));
    return pageFrom(
      await (await RowReader.open(database, part)).list(filterOf(query, part.stream.timezone)),
      query.limit,
      (row) => [row.windowEndMs, row.entityId],
      (row) => ({
        entity_id: row.entityId,
        window_start: isoTime(startOf(part, row.windowEndMs)),
        window_end: isoTime(row.windowEndMs),
        reading_count: row.readingCount,
        completeness: row.completeness,
        revision: row.revision,
        values: namedValues(part.features, row.values),
      }),
    );
  });

  router.on(ROUTES.getFeatureSeries, ({ params, query }) => {
    const entry = named('feature view', params.view, entries);
    const { timezone } = inputOf(entry);
    return featureSeries(database, entry, { fromMs: query.from(timezone), toMs: query.to(timezone) }, query);
  });

  router.on(ROUTES.listLabels, ({ params, query }) => {
    const labels = named('labels', params.name, project.labels);
    return pageOfTable(labels, query, (row) => ({
      entity_id: row.entityId,
      time: isoTime(row.timeMs),
      values: namedValues(labels.features, row.values),
      revision: row.revision,
      recorded_at: isoTime(row.uploadedMs),
    }));
  });
}

function filterOf({ entity_id, from, to, cursor, limit }: RowQuery, zone: string) {
  const [timeMs, entityId] = decodeCursor(cursor, 'number', 'string');
  const after: [unknown, unknown] = [timeMs, entityId];
  return { entityId: entity_id, fromMs: from?.(zone), toMs: to?.(zone), after, limit: limit + 1 };
}

/** A table's row is a window of no length with one reading. */
function asFeatureRow({ features }: Table, { entityId, timeMs, revision, values }: StoredTableRow): FeatureRow {
  return {
    entity_id: entityId,
    window_start: isoTime(timeMs),
    window_end: isoTime(timeMs),
    reading_count: 1,
    completeness: values.filter((value) => !isNull(value)).length / values.length,
    revision,
    values: namedValues(features, values),
  };
}

function describe(entry: Entry, needsBackfill: boolean): ViewInfo {
  const { part, source } = entry;
  return {
    name: part.name,
    kind: 'stream' in part ? 'view' : 'table',
    entity: inputOf(entry).entity.name,
    stream: source.stream,
    window: 'stream' in part ? formatDuration(part.windowMs) : null,
    step: 'stream' in part ? formatDuration(part.stepMs) : null,
    ttl: Number.isFinite(part.ttlMs) ? formatDuration(part.ttlMs) : null,
    features: part.features.map(({ name, type, unit }) => ({ name, type, unit })),
    needs_backfill: needsBackfill,
  };
}
