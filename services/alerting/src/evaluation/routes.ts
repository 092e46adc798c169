import { MAX_BODY_BYTES, MAX_LISTED_FAILURES, ROUTES } from '@portent/contracts';
import type { Database } from '@portent/database';
import { named, PortentError } from '@portent/errors';
import { EntityStore, listFailures, removeFailure, saveFailures } from '@portent/feature-store';
import { failureHintsOf, readFailures, readOptionsOf } from '@portent/files';
import type { EntityKind, Project } from '@portent/project';
import type { Router } from '@portent/runtime';
import { refuseBackwardPeriod } from '../routes/filters.ts';
import { evaluate } from './evaluate.ts';

/** An evaluation reads something of every entity, and shares the database with alerts that must not wait. */
const MAX_EVALUATIONS_AT_ONCE = 4;

export function serveEvaluation(router: Router, project: Project, database: Database): void {
  router.on(ROUTES.listFailures, ({ query }) => {
    refuseBackwardPeriod(query);
    if (query.entity !== undefined) named('entity', query.entity, project.entities);
    return listFailures(database, query);
  });

  router.on(ROUTES.uploadFailures, async ({ query, request, readBody }) => {
    const kind = kindOf(project, query.entity);
    const streams = [...project.streams.values()].filter((stream) => stream.entity === kind);
    const { failures, notes } = await readFailures(
      { name: 'the body', data: await readBody(MAX_BODY_BYTES) },
      { ...readOptionsOf(query, request.headers['content-type']), maxExpandedBytes: 8 * MAX_BODY_BYTES },
      failureHintsOf(streams.map(({ key, timezone }) => ({ key, timezone, entity: kind.name }))),
    );
    const store = new EntityStore(database, kind.name);
    const onlyId = failures[0]?.entityId === null ? await onlyEntityOf(store) : '';
    const ofEntities = failures.map((failure) => ({ ...failure, entityId: failure.entityId ?? onlyId }));
    const counts = await saveFailures(database, kind.name, ofEntities, { actor: query.actor });
    const unknown = await store.unregistered([...new Set(ofEntities.map(({ entityId }) => entityId))]);
    return { accepted: failures.length, ...counts, unknown_entities: unknown.slice(0, MAX_LISTED_FAILURES), notes };
  });

  router.on(ROUTES.removeFailure, async ({ params }) => ({ removed: await removeFailure(database, params.id) }));

  let running = 0;
  router.on(ROUTES.getEvaluation, async ({ query }) => {
    refuseBackwardPeriod(query);
    if (running >= MAX_EVALUATIONS_AT_ONCE)
      throw new PortentError('overloaded', `${running} evaluations are running. Try again when one has ended.`);
    running++;
    try {
      return await evaluate(database, project, query);
    } finally {
      running--;
    }
  });
}

function kindOf({ entities }: Project, name: string | undefined): EntityKind {
  if (name !== undefined) return named('entity', name, entities);
  if (entities.size === 1) return [...entities.values()][0];
  const kinds = [...entities.keys()].join(', ');
  throw new PortentError(
    'invalid',
    `Say which kind of entity failed, with the parameter "entity" or --kind: ${kinds}.`,
  );
}

async function onlyEntityOf(store: EntityStore): Promise<string> {
  const [only, other] = await store.list('', 2);
  if (only && !other) return only.entity_id;
  throw new PortentError(
    'invalid',
    `The failures do not say which ${store.entity} failed. Add a column called entity_id, or name the one with the parameter "entity_id" or --entity.`,
  );
}
