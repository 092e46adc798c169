import { ROUTES, TOPICS } from '@portent/contracts';
import { keepWeeklyPartitions, sweepPauseMs } from '@portent/database';
import { PortentError, quote, suggest } from '@portent/errors';
import { decodeReadings } from '@portent/frames';
import type { Runtime } from '@portent/runtime';
import { unscoredCounter } from '@portent/serving';
import { HOUR_MS } from '@portent/time';
import type { Serving } from '../models/serving.ts';
import type { RowPredictor } from '../rows/predictor.ts';
import type { StoredFeatures } from '../rows/stored-features.ts';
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
  const { project, database, topics, router, consume, every } = runtime;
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
  const needs = { project, database, topics, directory: features.directory, live, stores, countUnscored };
  await consume({
    topic: TOPICS.readings,
    // With nothing to score it still follows the topic, so that a model that is added starts at the present.
    decode: (message) => (stores.size > 0 ? decodeReadings(message) : undefined),
    open: (partition, saved, counts) => scorePartition(needs, partition, saved, counts),
  });

  router.on(ROUTES.listPredictions, ({ query: { model_id, entity_id, from, to, cursor, limit } }) => {
    const store = stores.get(model_id);
    if (!store)
      throw new PortentError(
        'not-found',
        `The project has no model ${quote(model_id)} that scores a stream's events. ${suggest(model_id, stores.keys())}`,
      );
    const zone = store.stream.timezone;
    return store.list({ entityId: entity_id, fromMs: from?.(zone), toMs: to?.(zone), cursor, limit });
  });
}
