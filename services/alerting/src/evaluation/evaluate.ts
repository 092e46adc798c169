import { sourcesOf } from '@portent/alert-policy';
import { groupBy } from '@portent/collections';
import type { Evaluation, EvaluationQuery } from '@portent/contracts';
import type { Database, Sql } from '@portent/database';
import { Evaluator, type Source } from '@portent/evaluation';
import { EntityStore, failedEntities, failuresOf, liveExtents, readHorizons } from '@portent/feature-store';
import { type Project, viewsOf } from '@portent/project';
import { readStreams } from '@portent/runtime';
import { formatTime } from '@portent/text';
import { AFTER_ALL_MS, BEFORE_ALL_MS, type Span } from '@portent/time';
import { expiredThroughMs, readSpans, sourcesWithSpans } from './spans.ts';

const ENTITIES_AT_ONCE = 500;

/** Evaluates the stored alerts of a period against the stored failures, some entities at a time. */
export function evaluate(database: Database, project: Project, query: EvaluationQuery): Promise<Evaluation> {
  // If retention deleted alerts meanwhile, their failures would count as missed.
  return database.atOneMoment((snapshot) => evaluateIn(snapshot, database, project, query));
}

async function evaluateIn(
  snapshot: Sql,
  database: Database,
  project: Project,
  query: EvaluationQuery,
): Promise<Evaluation> {
  const { horizon: horizonMs, from: askedMs = BEFORE_ALL_MS, to: toMs = AFTER_ALL_MS } = query;
  const { fromMs, notes } = await afterRetention(snapshot, project, askedMs, horizonMs);
  const period: Span = [fromMs, toMs];
  const keyOf = ({ source, name, entity }: Source) => `${source} ${name} ${entity}`;
  const sources = [...sourcesOf(project), ...(await sourcesWithSpans(snapshot, period))];
  const evaluator = new Evaluator([...new Map(sources.map((one) => [keyOf(one), one])).values()], {
    horizonMs,
    period,
  });
  const failed = await failedEntities(database, period);
  const unknown = new Map(failed.map(({ entity, entity_id }) => [`${entity} ${entity_id}`, entity_id]));
  const progress = await readStreams(database);

  for (const entity of project.entities.keys()) {
    const streams = [...project.streams.values()].filter((stream) => stream.entity.name === entity);
    for await (const ids of idsOf(new EntityStore(database, entity))) {
      const alertsOf = groupBy(await readSpans(snapshot, entity, ids, [fromMs - horizonMs, toMs]), byEntity);
      const failures = groupBy(await failuresOf(database, entity, ids, [fromMs, toMs + horizonMs]), byEntity);
      const extents: Map<string, Span>[] = [];
      for (const stream of streams) {
        const heardMs = progress.get(stream.name)?.heard_ms ?? null;
        if (heardMs !== null) extents.push(await liveExtents(database, stream, ids, fromMs - horizonMs, heardMs));
      }
      for (const entityId of ids) {
        unknown.delete(`${entity} ${entityId}`);
        const alerts = alertsOf.get(entityId) ?? [];
        // Rules fire before readings are stored, and alerts outlast readings, so the first opening shows data too.
        const firstMs = alerts.reduce((first, { openedMs }) => Math.min(first, openedMs), AFTER_ALL_MS);
        const opening: Span | undefined = alerts.length > 0 ? [firstMs, firstMs] : undefined;
        const data = hullOf([opening, ...extents.map((ofStream) => ofStream.get(entityId))]);
        evaluator.add({ entity, entityId, data, alerts, failures: failures.get(entityId) ?? [] });
      }
    }
  }
  const evaluation = evaluator.finish([...new Set(unknown.values())]);
  return { ...evaluation, notes: [...notes, ...evaluation.notes] };
}

/** Where the period can start, given what retention has deleted, and the notes that say so. */
async function afterRetention(sql: Sql, project: Project, askedMs: number, horizonMs: number) {
  const notes: string[] = [];
  const throughMs = await expiredThroughMs(sql);
  // A failure within the horizon after a deleted alert would wrongly count as missed.
  const fromMs = throughMs === null ? askedMs : Math.max(askedMs, throughMs + horizonMs + 1);
  if (throughMs !== null && fromMs > askedMs)
    notes.push(
      `Retention has deleted alerts up to ${formatTime(throughMs)} UTC, so the period starts a horizon later. See retention.alerts.`,
    );
  const horizonsOf = await readHorizons(sql);
  for (const stream of project.streams.values()) {
    const kept = viewsOf(project, stream).length > 0 ? 'features' : 'readings';
    const sinceMs = horizonsOf(stream.name)[`${kept}Ms`];
    if (sinceMs > fromMs)
      notes.push(
        `Retention has deleted the ${kept} of ${stream.name} before ${formatTime(sinceMs)} UTC, so earlier failures may count as outside the data. See retention.${kept}.`,
      );
  }
  return { fromMs, notes };
}

async function* idsOf(store: EntityStore): AsyncIterable<string[]> {
  for (let afterId = ''; ; ) {
    const ids = (await store.list(afterId, ENTITIES_AT_ONCE)).map(({ entity_id }) => entity_id);
    if (ids.length === 0) return;
    yield ids;
    afterId = ids[ids.length - 1];
  }
}

function byEntity({ entityId }: { entityId: string }): string {
  return entityId;
}

/** From the earliest start to the latest end. */
function hullOf(spans: (Span | undefined)[]): Span | null {
  const times = spans.flatMap((span) => span ?? []);
  return times.length > 0 ? [Math.min(...times), Math.max(...times)] : null;
}
