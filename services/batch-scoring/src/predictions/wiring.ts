import { randomUUID } from 'node:crypto';
import { type CanaryReport, ROUTES, type Run, type RunRequest } from '@portent/contracts';
import { horizonOf, sweepPauseMs } from '@portent/database';
import { named, PortentError } from '@portent/errors';
import type { EntityDirectory } from '@portent/feature-store';
import { ModelPool } from '@portent/inference';
import { fetchVersion, RowPredictor, StoredFeatures } from '@portent/prediction';
import { declaredModels, type EntityModel, rulesOfRuns } from '@portent/project';
import type { Runtime } from '@portent/runtime';
import type { Subject } from '../gates/canary.ts';
import type { RunEngine } from '../runs/engine.ts';
import { noRelease, scheduledRunId } from '../runs/stored-runs.ts';
import { PredictionSchedule } from '../schedule/prediction-schedule.ts';
import { predictionCanary } from './canary.ts';
import { expirePredictions } from './expiry.ts';
import { servePredictionHistory } from './history.ts';
import { serveLifeErrors } from './life-errors.ts';
import { type PredictionJob, PredictionRuns } from './prediction-runs.ts';
import { Series } from './series.ts';
import { deliverSummaries, expireSummaries, serveSummaries } from './summaries.ts';
import { summaryOutbox } from './summary-outbox.ts';

const SCHEDULE_PAUSE_MS = 500;
const SEND_PAUSE_MS = 1000;
const UNLOAD_PAUSE_MS = 2000;

/** What the rest of the service asks of models that predict for every entity. */
export interface Predictions {
  schedule: PredictionSchedule;
  runNow(model: EntityModel, request: RunRequest): Promise<Run>;
  canary(model: EntityModel, subject: Subject): Promise<CanaryReport>;
}

export async function startPredictions(
  { project, config, database, topics, router, peers, every, onStop }: Runtime,
  directory: EntityDirectory,
  engine: RunEngine,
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
  const predictor = new RowPredictor(project, pool);
  const features = await StoredFeatures.open(database, project, directory);
  const runs = new PredictionRuns({ project, database, peers, topics, predictor, features, seriesOf });
  const outbox = engine.add(runs);
  onStop(() => runs.queue.take(() => pool.close()));

  /** Undefined while the model has no release. */
  async function runReleased(job: Omit<PredictionJob, 'version'>): Promise<Run | undefined> {
    const { released_version: version } = await peers.call(ROUTES.getModel, { params: { name: job.model } });
    if (version === null) return undefined;
    const run = await engine.run(runs, { ...job, version });
    // The status must not say "drained" before alerting has the run's detections.
    if (rulesOfRuns(project, job.model).length > 0) await outbox.send();
    return run;
  }
  const runScheduled = ({ model }: Series, dueMs: number, readyAtMs: number) =>
    runs.queue.take(() =>
      runReleased({ runId: scheduledRunId(model, dueMs), model: model.name, trigger: 'schedule', dueMs, readyAtMs }),
    );
  const schedule = await PredictionSchedule.open({ project, database, runScheduled, allSeries: [...all.values()] });
  servePredictionHistory(router, database, seriesOf);
  serveLifeErrors({ router, database, peers }, seriesOf);
  serveSummaries(router, database);

  const keepMs = project.retention.scores;
  every(sweepPauseMs(keepMs), 'expiring predictions', async () => {
    const beforeMs = horizonOf(await schedule.nowMs(), keepMs);
    for (const series of all.values()) await expirePredictions(database, series, beforeMs);
    await expireSummaries(database, keepMs);
  });
  const { summaryWebhook } = project;
  if (all.size > 0)
    for (const each of [outbox, summaryOutbox(database, topics)]) each.sendEvery(SEND_PAUSE_MS, { every });
  if (all.size > 0) every(UNLOAD_PAUSE_MS, 'unloading versions', () => runs.queue.take(() => runs.unloadIdle()));
  if (summaryWebhook)
    every(SEND_PAUSE_MS, 'sending summaries', (signal) => deliverSummaries(database, summaryWebhook, signal));
  if (!schedule.isEmpty)
    every(SCHEDULE_PAUSE_MS, 'scheduled predictions', () =>
      schedule.advance().catch((error) => engine.unlessStopping(error)),
    );

  return {
    schedule,
    async runNow({ name }, { entity_ids: entityIds, all }) {
      const job = { runId: randomUUID(), model: name, trigger: 'request', entityIds, all } as const;
      const run = await runs.queue.takeOnRequest(async () => runReleased({ ...job, dueMs: await schedule.nowMs() }));
      if (!run) throw noRelease(name);
      return run;
    },
    canary: (model, subject) =>
      runs.queue.takeOnRequest(async () => predictionCanary(runs, model, subject, await schedule.nowMs())),
  };
}
