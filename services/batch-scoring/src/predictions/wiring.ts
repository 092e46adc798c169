import type { CanaryReport, Run, RunRequest } from '@portent/contracts';
import { horizonOf, sweepPauseMs } from '@portent/database';
import { named, PortentError } from '@portent/errors';
import type { EntityDirectory } from '@portent/feature-store';
import { ModelPool } from '@portent/inference';
import { fetchVersion, RowPredictor, StoredFeatures } from '@portent/prediction';
import { declaredModels, type EntityModel } from '@portent/project';
import type { Runtime } from '@portent/runtime';
import type { Subject } from '../gates/canary.ts';
import { predictionCanary } from './canary.ts';
import { expirePredictions } from './expiry.ts';
import { servePredictionHistory } from './history.ts';
import { predictionOutbox, summaryOutbox } from './outboxes.ts';
import { PredictionRunner } from './runner.ts';
import { PredictionSchedule } from './schedule.ts';
import { Series } from './series.ts';
import { deliverSummaries, expireSummaries, serveSummaries } from './summaries.ts';

const SCHEDULE_PAUSE_MS = 500;
const SEND_PAUSE_MS = 1000;

/** What the rest of the service asks of models that predict for every entity. */
export interface Predictions {
  schedule: PredictionSchedule;
  runNow(model: EntityModel, request: RunRequest): Promise<Run>;
  canary(model: EntityModel, subject: Subject): Promise<CanaryReport>;
}

export async function startPredictions(
  { project, config, database, topics, router, peers, every, onStop }: Runtime,
  directory: EntityDirectory,
  noteRun: (run: Run) => void,
): Promise<Predictions> {
  const all = new Map<string, Series>();
  for (const [name, model] of project.entityModels) all.set(name, await Series.open(database, model));
  function seriesOf(name: string): Series {
    if (all.has(name) || !declaredModels(project).some((model) => model.name === name))
      return named('model', name, all);
    throw new PortentError(
      'invalid',
      `This is for models that predict for every entity, and ${name} has no "entity" in the project.`,
    );
  }

  const pool = new ModelPool((name, version) => fetchVersion(peers, name, version), config.modelMemoryBytes);
  const stopping = new AbortController();
  const runner = new PredictionRunner({
    database,
    peers,
    predictor: new RowPredictor(project, pool),
    features: await StoredFeatures.open(database, project, directory),
    stopping: stopping.signal,
    noteRun,
  });
  onStop(() => runner.queue.take(() => pool.close()));
  const schedule = await PredictionSchedule.open({ project, database, runner, allSeries: [...all.values()] });
  servePredictionHistory(router, database, seriesOf);
  serveSummaries(router, database);

  const keepMs = project.retention.scores;
  every(sweepPauseMs(keepMs), 'expiring predictions', async () => {
    const beforeMs = horizonOf(await schedule.nowMs(), keepMs);
    for (const series of all.values()) await expirePredictions(database, series, beforeMs);
    await expireSummaries(database, keepMs);
  });
  const { summaryWebhook } = project;
  if (all.size > 0)
    for (const outbox of [predictionOutbox, summaryOutbox])
      outbox(database, topics).sendEvery(SEND_PAUSE_MS, { every });
  if (summaryWebhook)
    every(SEND_PAUSE_MS, 'sending summaries', (signal) => deliverSummaries(database, summaryWebhook, signal));
  if (!schedule.isEmpty)
    every(SCHEDULE_PAUSE_MS, 'scheduled predictions', (signal) =>
      schedule.advance().catch((error) => (signal.aborted ? undefined : Promise.reject(error))),
    );
  onStop(() =>
    stopping.abort(
      new PortentError('unavailable', 'The run was given up, because Portent is stopping or changing its project.'),
    ),
  );

  return {
    schedule,
    runNow: ({ name }, request) => runner.runNow(seriesOf(name), () => schedule.nowMs(), request),
    canary: (model, subject) =>
      runner.queue.takeOnRequest(async () => predictionCanary(runner, model, subject, await schedule.nowMs())),
  };
}
