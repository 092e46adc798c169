import { INTERNAL_ROUTES, ROUTES, TOPICS } from '@portent/contracts';
import { keepWeeklyPartitions, sweepPauseMs } from '@portent/database';
import { PortentError, quote, suggest } from '@portent/errors';
import { HorizonWatch } from '@portent/feature-store';
import { decodeReadings } from '@portent/frames';
import { type RowPredictor, type StoredFeatures, unscoredCounter } from '@portent/prediction';
import type { Runtime } from '@portent/runtime';
import { HOUR_MS } from '@portent/time';
import type { Serving } from '../models/serving.ts';
import { ClosedWindows } from './closed-windows.ts';
import { scorePartition } from './handler.ts';
import { LivePredictions } from './live-predictions.ts';
import { expirePredictions, PREDICTIONS, PredictionStore } from './store.ts';

export async function scoreEvents(
  runtime: Runtime,
  serving: Serving,
  predictor: RowPredictor,
  features: StoredFeatures,
): Promise<void> {
  const { project, database, topics, router, peers, consume, every } = runtime;
  // An event's own time may be well ahead of its arrival.
  const aheadMs = Math.max(
    0,
    ...[...project.onlineModels.values()].map(({ events }) => events?.stream.maxAheadMs ?? 0),
  );
  const keepPartitions = () => keepWeeklyPartitions(database, PREDICTIONS, Date.now(), aheadMs);
  await keepPartitions();
  every(HOUR_MS, 'adding table partitions', keepPartitions);
  const stores = await PredictionStore.openAll(database, project);
  const keepMs = project.retention.predictions;
  every(sweepPauseMs(keepMs), 'retention', () => expirePredictions(database, stores.values(), keepMs));

  const live = new LivePredictions(serving, predictor, features, new ClosedWindows(database, topics.partitions));
  const countUnscored = unscoredCounter(runtime);
  const horizons = new HorizonWatch(database);
  every(sweepPauseMs(project.retention.readings), 'following retention', () => horizons.refresh());
  const needs = { project, database, topics, directory: features.directory, horizons, live, stores, countUnscored };
  await consume({
    topic: TOPICS.readings,
    // With nothing to score, the consumer still follows the topic, so that a model that is added starts at the present.
    decode: (message) => (stores.size > 0 ? decodeReadings(message) : undefined),
    open: (partition, saved, counts) => scorePartition(needs, partition, saved, counts),
  });

  router.on(
    ROUTES.listPredictions,
    async ({ request, query: { model_id, entity_id, run_id, from, to, cursor, limit } }) => {
      if (project.entityModels.has(model_id)) {
        const query = Object.fromEntries(new URL(String(request.url), peers.ownUrl).searchParams);
        return peers.call(INTERNAL_ROUTES.predictionsOfRuns, { query });
      }
      const store = stores.get(model_id);
      if (!store) {
        const hint = project.models.has(model_id)
          ? `It gives scores, which "portent scores ${model_id}" and GET /scores list.`
          : suggest(model_id, [...stores.keys(), ...project.entityModels.keys()]);
        throw new PortentError(
          'not-found',
          `The project has no model ${quote(model_id)} that predicts for events or entities. ${hint}`,
        );
      }
      if (run_id !== undefined) throw new PortentError('invalid', `${model_id} scores events, so it has no runs.`);
      const zone = store.stream.timezone;
      return store.list({ entityId: entity_id, fromMs: from?.(zone), toMs: to?.(zone), cursor, limit });
    },
  );
}
