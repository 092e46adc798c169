import { INTERNAL_ROUTES, ROUTES, type Run, TOPICS, WindowsClosed } from '@portent/contracts';
import { keepWeeklyPartitions } from '@portent/database';
import { named, PortentError } from '@portent/errors';
import { EntityDirectory, FEATURE_STORE, RowReader } from '@portent/feature-store';
import type { Model } from '@portent/project';
import { jsonCodec, readStreams, type Service } from '@portent/runtime';
import { HOUR_MS } from '@portent/time';
import pLimit from 'p-limit';
import { serveHistory } from './history-routes.ts';
import tables from './migrations/001-scoring.sql?raw';
import { runCanary } from './runs/canary-run.ts';
import { LoadedModels } from './runs/loaded-models.ts';
import { publishRuns } from './runs/publisher.ts';
import { Runner, scheduledRunId } from './runs/runner.ts';
import { scheduler } from './runs/scheduler.ts';
import type { Occasion } from './scoring/run.ts';

const MAX_WAITING_REQUESTS = 16;

export const batchScoring: Service = {
  name: 'batch-scoring',
  schemas: [FEATURE_STORE, { name: 'batch_scoring', migrations: [tables] }],

  async start({ project, database, topics, router, peers, log, counter, consume, every, onStop }) {
    const keepPartitions = () => keepWeeklyPartitions(database, 'batch_scoring.scores', Date.now());
    await keepPartitions();
    every(HOUR_MS, 'adding table partitions', keepPartitions);

    const readers = new Map<string, RowReader>();
    for (const [name, { view }] of project.models) readers.set(name, await RowReader.open(database, view));
    const readerOf = (model: Model) => named('model', model.name, readers);
    const models = new LoadedModels(peers);
    const runner = new Runner(database, readerOf, models, new EntityDirectory(database, project));
    const countRun = counter('runs', 'Scoring runs', ['model', 'status']);
    const inTurn = pLimit(1);
    onStop(() => inTurn(() => models.close()));

    async function runTogether(due: { model: Model; occasion: Occasion }[], trigger: Run['trigger']): Promise<Run[]> {
      const runs: Run[] = [];
      for (const { model, occasion } of due) {
        const run = await runner.run(model, occasion, trigger);
        if (!run) continue;
        runs.push(run);
        countRun({ model: model.name, status: run.status });
        if (run.error) log.error({ model: model.name, run_id: run.run_id }, run.error);
      }
      const scheduled = trigger === 'schedule' ? due.map(({ model, occasion }) => scheduledRunId(model, occasion)) : [];
      await publishRuns(database, topics, scheduled);
      return runs;
    }

    function onRequest<Result>(work: () => Promise<Result>): Promise<Result> {
      if (inTurn.pendingCount < MAX_WAITING_REQUESTS) return inTurn(work);
      throw new PortentError(
        'overloaded',
        `${MAX_WAITING_REQUESTS} runs are waiting already. Try again when they have ended.`,
      );
    }

    await consume({
      topic: TOPICS.windows,
      decode: jsonCodec(WindowsClosed).decode,
      open: (_partition, saved) =>
        scheduler(
          { project, topics, sourceOf: readerOf, runTogether: (due) => inTurn(() => runTogether(due, 'schedule')) },
          saved,
        ),
    });

    serveHistory(router, project, database);
    router.on(ROUTES.runModel, async ({ params, body }) => {
      const model = named('model', params.name, project.models);
      const dueMs = (await readStreams(database)).get(model.view.stream.name)?.clock_ms ?? Date.now();
      const occasion = {
        dueMs,
        asOfMs: Number.MAX_SAFE_INTEGER,
        entityIds: body.entity_ids && [...new Set(body.entity_ids)],
      };
      const [run] = await onRequest(() => runTogether([{ model, occasion }], 'request'));
      if (run) return run;
      throw new PortentError(
        'conflict',
        `${model.name} has no released version. Push one with "portent models push --stage release".`,
      );
    });
    router.on(INTERNAL_ROUTES.runCanary, ({ body }) => {
      const model = named('model', body.model, project.models);
      const cohortOf = (entityId: string) => runner.directory.cohortOf(model.view.stream.entity, entityId);
      return onRequest(async () => {
        await runner.directory.refresh();
        return runCanary(model, readerOf(model), models, [body.candidate, body.released], cohortOf);
      });
    });
  },
};
