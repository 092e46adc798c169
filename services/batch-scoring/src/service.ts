import { INTERNAL_ROUTES, ROUTES, type Run, TOPICS, WindowsClosed } from '@portent/contracts';
import { keepWeeklyPartitions, sweepPauseMs } from '@portent/database';
import { named } from '@portent/errors';
import { EntityDirectory, FEATURE_STORE, RowReader } from '@portent/feature-store';
import { type Model, viewModelOf } from '@portent/project';
import { jsonCodec, type Service } from '@portent/runtime';
import { HOUR_MS } from '@portent/time';
import { checkDrift } from './drift/checks.ts';
import { serveDrift } from './drift/routes.ts';
import { serveGates } from './gates/routes.ts';
import { Reports } from './health/reports.ts';
import { serveHistory } from './history-routes.ts';
import tables from './migrations/001-scoring.sql?raw';
import { background } from './retraining/background.ts';
import { Retrainer } from './retraining/retrainer.ts';
import { serveRetrainings } from './retraining/routes.ts';
import { expireScores } from './runs/expiry.ts';
import { Runs } from './runs/runs.ts';
import { scheduler } from './runs/scheduler.ts';

const CHECK_PAUSE_MS = 2000;

export const batchScoring: Service = {
  name: 'batch-scoring',
  schemas: [FEATURE_STORE, { name: 'batch_scoring', migrations: [tables] }],

  async start({ project, database, topics, router, peers, log, counter, consume, every, lasting, onStop }) {
    const keepPartitions = () => keepWeeklyPartitions(database, 'batch_scoring.scores', Date.now());
    await keepPartitions();
    every(HOUR_MS, 'adding table partitions', keepPartitions);
    every(sweepPauseMs(project.retention.scores), 'retention', () => expireScores(database, project));

    const readers = new Map<string, RowReader>();
    for (const [name, { view }] of project.models) readers.set(name, await RowReader.open(database, view));
    const readerOf = (model: Model) => named('model', model.name, readers);
    const directory = new EntityDirectory(database, project);
    const reports = new Reports(project, database, topics);
    const count = counter('runs', 'Scoring runs', ['model', 'status']);
    const countRun = ({ model_id, status }: Run) => count({ model: model_id, status });
    const runs = new Runs({ project, database, directory, topics, peers, reports, log, readerOf, countRun });
    onStop(() => runs.close());

    await consume({
      topic: TOPICS.windows,
      decode: jsonCodec(WindowsClosed).decode,
      open: (_partition, saved) => scheduler({ project, topics, sourceOf: readerOf, runs, reports }, saved),
    });

    const modelOf = (name: string) => viewModelOf(project, name);
    router.on(ROUTES.runModel, ({ params, body }) => runs.runNow(modelOf(params.name), body.entity_ids));
    router.on(ROUTES.resumeModel, async ({ params }) => {
      await runs.resume(modelOf(params.name));
      return { model_id: params.name, paused: false };
    });
    router.on(INTERNAL_ROUTES.runScheduled, ({ body }) => runs.runScheduled(body).then(() => ({})));
    serveHistory(router, project, database);
    serveGates(router, runs);

    const drift = { project, database, directory, peers, reports, readerOf };
    serveDrift(router, drift);
    // A trainer may run for hours, so a change of project does not stop it.
    const inBackground = lasting('trainers', (scope) => background(scope, log));
    const commandsFolder = process.env.PORTENT_RETRAIN_COMMANDS;
    const retrainer = new Retrainer({ database, peers, reports, log, commandsFolder, inBackground });
    serveRetrainings(router, project, retrainer);
    for (const model of project.models.values()) {
      const { name, type, schedule, retrain } = model;
      if (type === 'onnx' && schedule)
        every(CHECK_PAUSE_MS, `checking ${name} for drift`, () => checkDrift(drift, model));
      if (retrain) every(CHECK_PAUSE_MS, `retraining ${name}`, () => retrainer.tend(model, retrain, Date.now()));
      if (retrain?.command && !commandsFolder)
        log.warn({ model: name }, 'its retraining command may not run, because PORTENT_RETRAIN_COMMANDS is not set');
    }
  },
};
