import { type EntityBaseline, INTERNAL_ROUTES, type Relearning, ROUTES } from '@portent/contracts';
import type { Database } from '@portent/database';
import { named, PortentError, quote } from '@portent/errors';
import { EntityStore } from '@portent/feature-store';
import type { Model, Project } from '@portent/project';
import { type Router, readStreams } from '@portent/runtime';
import { AFTER_ALL_MS, isoTime } from '@portent/time';
import type { AnomalyModels } from '../scores/anomaly-models.ts';
import { addCorrection } from './corrections.ts';

export function serveBaselines(router: Router, project: Project, database: Database, runs: AnomalyModels): void {
  async function baselinesOf({ entity, id }: { entity: string; id: string }): Promise<Model[]> {
    const kind = named('entity', entity, project.entities);
    if (!(await new EntityStore(database, kind.name).get(id)))
      throw new PortentError('not-found', `There is no ${kind.name} ${quote(id)}.`);
    return [...project.models.values()].filter(({ baseline, view }) => baseline && view.stream.entity === kind);
  }

  router.on(ROUTES.listBaselines, async ({ params }) => {
    const items: EntityBaseline[] = [];
    for (const model of await baselinesOf(params)) {
      const learned = await (await runs.scoreRuns.readingScorer(model)).learned?.(params.id);
      if (learned) items.push({ model_id: model.name, view: model.view.name, ...learned });
    }
    return { items, next: null };
  });

  router.on(ROUTES.relearnEntity, async ({ params, body }) => {
    const all = new Map((await baselinesOf(params)).map((model) => [model.name, model]));
    if (all.size === 0)
      throw new PortentError(
        'conflict',
        `No model of "type: baseline" scores a ${params.entity}, so nothing can relearn.`,
      );
    const models = body.model_id === undefined ? [...all.values()] : [named('baseline', body.model_id, all)];
    const streams = await readStreams(database);
    const items: Relearning[] = [];
    await database.transaction(async (sql) => {
      for (const { name, view } of models) {
        const watermarkMs = streams.get(view.stream.name)?.clock_ms ?? undefined;
        const startMs = body.from ?? watermarkMs;
        if (startMs === undefined)
          throw new PortentError(
            'conflict',
            `${view.stream.name} has had no live reading, so give the time as "from".`,
          );
        if (startMs > Date.now())
          throw new PortentError(
            'invalid',
            `from: ${isoTime(startMs)} is in the future, and nothing would be scored until then.`,
          );
        // A window that began before the repair ended is left out.
        await addCorrection(sql, name, params.id, {
          kind: 'relearn',
          fromMs: startMs + view.windowMs - 1,
          throughMs: AFTER_ALL_MS,
        });
        items.push({ model_id: name, from: isoTime(startMs) });
      }
    });
    return { items };
  });

  router.on(INTERNAL_ROUTES.acceptWindows, async ({ body: { model_ids, entity_id, from_ms, through_ms } }) => {
    for (const name of model_ids)
      await addCorrection(database, name, entity_id, {
        kind: 'accept',
        fromMs: from_ms,
        throughMs: through_ms ?? AFTER_ALL_MS,
      });
    return {};
  });
}
