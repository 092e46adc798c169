import {
  type AnomalyTrend,
  type Entity,
  INTERNAL_ROUTES,
  MAX_BODY_BYTES,
  MAX_ENTITY_GROUPS,
  type Rejection,
  ROUTES,
} from '@portent/contracts';
import { type Database, decodeCursor, pageFrom, pageOfNamed } from '@portent/database';
import { named, PortentError, quote } from '@portent/errors';
import {
  type EntityDirectory,
  type EntityFilter,
  EntitySearch,
  EntityStore,
  type StoredEntity,
} from '@portent/feature-store';
import { attributeOf, type Change, parseChange, parseEntityRecord, Unreadable } from '@portent/ingestion';
import { attributesOf, type EntityKind, type Project, RETIRED } from '@portent/project';
import { readEntityList } from '@portent/project-files/entity-list';
import type { Exchange, Peers, Router } from '@portent/runtime';

const NO_TREND: AnomalyTrend = { latest_anomaly_score: null, anomaly_trend: null };
const TREND_TIMEOUT_MS = 5000;

export function serveEntities(
  router: Router,
  project: Project,
  database: Database,
  directory: EntityDirectory,
  peers: Peers,
): void {
  function open(name: string): { kind: EntityKind; store: EntityStore } {
    return { kind: named('entity', name, project.entities), store: new EntityStore(database, name) };
  }

  async function searchOf(kind: EntityKind): Promise<EntitySearch> {
    await directory.refresh();
    return new EntitySearch(database, kind, directory.cohortsOf(kind));
  }

  async function present(kind: EntityKind, entities: StoredEntity[]): Promise<Entity[]> {
    await directory.refresh();
    const body = { entity: kind.name, entity_ids: entities.map(({ entity_id }) => entity_id) };
    // Attributes must stay readable while scoring is down.
    const trends = await peers
      .call(INTERNAL_ROUTES.anomalyTrends, { body, signal: AbortSignal.timeout(TREND_TIMEOUT_MS) })
      .catch((): AnomalyTrend[] => []);
    return entities.map(({ entity_id, attributes, registered_at }, index) => ({
      entity: kind.name,
      entity_id,
      cohort: directory.cohortOf(kind, entity_id),
      attributes: attributesOf(kind, attributes, directory.cohortsOf(kind)),
      own_attributes: attributes,
      registered_at: registered_at.toISOString(),
      ...(trends[index] ?? NO_TREND),
    }));
  }

  async function get(params: { entity: string; id: string }): Promise<Entity> {
    const { kind, store } = open(params.entity);
    const stored = await store.get(params.id);
    if (!stored)
      throw new PortentError('not-found', `There is no ${kind.name} ${quote(params.id)}. A PUT here registers it.`);
    return (await present(kind, [stored]))[0];
  }

  async function upload({ params, request, readBody, noteChanges }: Exchange<typeof ROUTES.uploadEntities>) {
    const { kind, store } = open(params.entity);
    const source = { name: 'the body', data: await readBody(MAX_BODY_BYTES) };
    const { records, notes } = await readEntityList(project, kind, source, request.headers['content-type']);
    const changes = new Map<string, Change>();
    const rejected: Rejection[] = [];
    for (const [index, record] of records.entries()) {
      try {
        if (record instanceof Unreadable) throw new PortentError('invalid', record.reason);
        const [entityId, change] = parseEntityRecord(project, kind, record);
        changes.set(entityId, { ...changes.get(entityId), ...change });
      } catch (error) {
        if (!(error instanceof PortentError)) throw error;
        rejected.push({ index, reason: error.message });
      }
    }
    await store.change(changes);
    const attributes = new Set([...changes.values()].flatMap(Object.keys));
    noteChanges([`Entities: ${changes.size}`, `Attributes set: ${[...attributes].join(', ') || 'none'}`]);
    return { accepted: records.length - rejected.length, rejected, ...(notes.length > 0 && { notes }) };
  }

  router.on(ROUTES.getEntity, ({ params }) => get(params));
  router.on(ROUTES.uploadEntities, upload);
  router.on(ROUTES.putEntities, upload);

  router.on(ROUTES.putEntity, async ({ params, body, noteChanges }) => {
    const { kind, store } = open(params.entity);
    const [change, before] = [parseChange(kind, body), await store.get(params.id)];
    await store.change(new Map([[params.id, change]]));
    noteChanges(changesOf(before?.attributes ?? {}, change));
    return get(params);
  });

  router.on(ROUTES.retireEntity, async ({ params }) => {
    const { kind, store } = open(params.entity);
    if (!(await store.get(params.id)))
      throw new PortentError('not-found', `There is no ${kind.name} ${quote(params.id)} to retire.`);
    await store.change(new Map([[params.id, { [RETIRED]: true }]]));
    return get(params);
  });

  router.on(ROUTES.listEntities, async ({ params, query: { cursor, limit, ...filter } }) => {
    const { kind } = open(params.entity);
    const [afterId = ''] = decodeCursor(cursor, 'string');
    const rows = await (await searchOf(kind)).list(filterOf(kind, filter), String(afterId), limit + 1);
    const { items, next } = pageFrom(rows, limit, (row) => [row.entity_id]);
    return { items: await present(kind, items), next };
  });

  router.on(ROUTES.countEntities, async ({ params, query: { by, ...filter } }) => {
    const { kind } = open(params.entity);
    if (by !== undefined) attributeOf(kind, by);
    const groups = await (await searchOf(kind)).count(filterOf(kind, filter), by);
    const total = (count: 'entities' | 'retired') => groups.reduce((sum, group) => sum + group[count], 0);
    return {
      entities: total('entities'),
      retired: total('retired'),
      groups: by ? groups.slice(0, MAX_ENTITY_GROUPS) : [],
    };
  });

  async function cohortsOf(kind: EntityKind) {
    await directory.refresh();
    const stored = directory.cohortsOf(kind);
    return [...new Set([...kind.cohorts.keys(), ...stored.keys()])].map((cohort) => ({
      entity: kind.name,
      cohort,
      attributes: { ...kind.cohorts.get(cohort), ...stored.get(cohort) },
    }));
  }

  router.on(ROUTES.listCohorts, async ({ params, query }) =>
    pageOfNamed(await cohortsOf(open(params.entity).kind), query, ({ cohort }) => cohort),
  );

  router.on(ROUTES.putCohort, async ({ params, body, noteChanges }) => {
    const { kind, store } = open(params.entity);
    if (!kind.cohort) {
      throw new PortentError(
        'invalid',
        `${kind.name} has no cohorts. Name their attribute with "cohort:" in the project.`,
      );
    }
    const change = parseChange(kind, body);
    if (kind.cohort in change)
      throw new PortentError('invalid', `"${kind.cohort}" names the cohort, so set it on entities.`);
    const find = async () => (await cohortsOf(kind)).filter(({ cohort }) => cohort === params.cohort)[0];
    const before = await find();
    await store.changeCohort(params.cohort, change);
    noteChanges(changesOf(before?.attributes ?? {}, change));
    return find();
  });
}

function changesOf(before: Change, change: Change): string[] {
  const shown = (value: Change[string] = null) => (value === null ? 'unset' : JSON.stringify(value));
  return Object.entries(change)
    .filter(([name, value]) => (before[name] ?? null) !== value)
    .map(([name, value]) => `${name}: from ${shown(before[name])} to ${shown(value)}`);
}

function filterOf(
  kind: EntityKind,
  { search, attribute = [] }: { search?: string; attribute?: string | string[] },
): EntityFilter {
  const attributes = [attribute].flat().map((pair): [string, string] => {
    const name = pair.slice(0, pair.indexOf('='));
    attributeOf(kind, name);
    return [name, pair.slice(name.length + 1)];
  });
  return { search, attributes };
}
