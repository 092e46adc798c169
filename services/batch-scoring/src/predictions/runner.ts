import { randomUUID } from 'node:crypto';
import { ROUTES, type Run, type RunRequest } from '@portent/contracts';
import type { Database, Transaction } from '@portent/database';
import { PortentError, quote } from '@portent/errors';
import { EntityStore } from '@portent/feature-store';
import { ModelFailure } from '@portent/inference';
import { type FeatureFinder, type RowPredictor, runningExperiments, sharesOf, totalsOf } from '@portent/prediction';
import type { EntityModel } from '@portent/project';
import type { Peers } from '@portent/runtime';
import { WorkQueue } from '@portent/runtime';
import { withRetries } from '../runs/retries.ts';
import {
  findRun,
  insertRun,
  nextRunNumber,
  noRelease,
  scheduledRunId,
  timesOf,
  withRunsLock,
} from '../runs/stored-runs.ts';
import { EntityInputs, type Moment } from './entity-inputs.ts';
import { Pass, type Plan, type PredictionCounts } from './pass.ts';
import type { Series } from './series.ts';
import { VersionRun } from './version-run.ts';

const ENTITIES_FOR_USUAL_VALUES = 2000;

interface Needs {
  database: Database;
  peers: Peers;
  predictor: RowPredictor;
  features: FeatureFinder;
  /** Aborts the run in progress, which then stays due. */
  stopping: AbortSignal;
  noteRun(run: Run): void;
}

interface Job {
  series: Series;
  runId: string;
  moment: Moment;
  request?: RunRequest;
  readyAtMs?: number;
}

/** Carries out the runs of models that predict for every entity, one at a time. */
export class PredictionRunner {
  readonly queue = new WorkQueue('runs');

  constructor(readonly needs: Needs) {}

  /**
   * Returns undefined while the model has no release. A run that has already been done is returned as it was stored.
   */
  runScheduled(series: Series, dueMs: number, readyAtMs: number): Promise<Run | undefined> {
    const runId = scheduledRunId(series.model, dueMs);
    return this.queue.take(() => this.#run({ series, runId, moment: { dueMs, isNow: false }, readyAtMs }));
  }

  async runNow(series: Series, nowMs: () => Promise<number>, request: RunRequest): Promise<Run> {
    const run = await this.queue.takeOnRequest(async () =>
      this.#run({ series, runId: randomUUID(), moment: { dueMs: await nowMs(), isNow: true }, request }),
    );
    if (!run) throw noRelease(series.model.name);
    return run;
  }

  /** Versions are loaded only while `work` lasts, since runs are mostly hours apart. */
  async withVersions<Result>(
    inputs: EntityInputs,
    numbers: number[],
    { withFactors }: { withFactors: boolean },
    work: (versions: Map<number, VersionRun>) => Promise<Result>,
  ): Promise<Result> {
    const { peers, predictor } = this.needs;
    const { name } = inputs.model;
    const sample = withFactors ? () => this.sampleOf(inputs, ENTITIES_FOR_USUAL_VALUES) : undefined;
    const versions = new Map<number, VersionRun>();
    for (const version of new Set(numbers)) {
      const stored = await peers.call(ROUTES.getVersion, { params: { name, version } });
      versions.set(version, new VersionRun(predictor, stored, inputs, sample));
    }
    try {
      return await work(versions);
    } finally {
      for (const version of versions.keys()) await predictor.pool.unload(name, version);
    }
  }

  /** Up to `count` of the entities that the model is meant for, the same each time. */
  async sampleOf(inputs: EntityInputs, count: number): Promise<string[]> {
    const all = await this.#entitiesOf(inputs.model).sample(Number.MAX_SAFE_INTEGER, 0);
    const sample: string[] = [];
    for (let from = 0; from < all.length && sample.length < count; from += count) {
      const some = all.slice(from, from + count);
      for (const [at, reason] of (await inputs.exclusionsOf(some)).entries()) if (!reason) sample.push(some[at]);
    }
    return sample.slice(0, count);
  }

  async #run(job: Job): Promise<Run | undefined> {
    const { database, peers, noteRun } = this.needs;
    const { model } = job.series;
    const startMs = Date.now();
    const { released_version: released } = await peers.call(ROUTES.getModel, { params: { name: model.name } });
    if (released === null) return undefined;
    let isNew = false;
    const run = await withRetries(model.retries, (attempts) =>
      withRunsLock(database, model, async (transaction) => {
        const done = await findRun(transaction, job.runId);
        isNew = !done;
        return done?.report ?? this.#attempt(transaction, job, released, { startMs, attempts });
      }),
    );
    if (isNew) noteRun(run);
    return run;
  }

  async #attempt(
    transaction: Transaction,
    { series, runId, moment, request, readyAtMs }: Job,
    released: number,
    { startMs, attempts }: { startMs: number; attempts: number },
  ): Promise<Run> {
    const { features, stopping } = this.needs;
    const { model } = series;
    const entityIds = await this.#entityIdsFor(model, request?.entity_ids);
    const [number, experiment] = [await nextRunNumber(transaction), await experimentOf(transaction, model, released)];
    const inputs = new EntityInputs(model, features, moment);
    const plan = {
      series,
      runId,
      number,
      inputs,
      released,
      experiment,
      stopping,
      scoresAll: request?.all || !model.isIncremental,
    };
    const arms = experiment?.design.arms.map(({ version }) => version) ?? [released];

    let counts: PredictionCounts = { scored: 0, unchanged: 0, flagged: 0, skipped: {}, coverage: null };
    let [error, hasRows] = [null as string | null, false];
    await transaction.query('SAVEPOINT predictions');
    try {
      await this.withVersions(inputs, arms, { withFactors: true }, async (versions) => {
        const pass = new Pass(transaction, { ...plan, versions });
        counts = await pass.over(entityIds);
        hasRows = pass.hasRows;
      });
    } catch (failure) {
      if (!(failure instanceof ModelFailure) || attempts <= model.retries) throw failure;
      await transaction.query('ROLLBACK TO predictions');
      error = `Nothing was published, because ${failure.message}`;
    }

    const run: Run = {
      run_id: runId,
      model_id: model.name,
      model_version: released,
      deployment_mode: 'production',
      trigger: request ? 'request' : 'schedule',
      status: error ? 'failed' : entityIds.length > 0 ? 'succeeded' : 'skipped',
      ...timesOf(moment.dueMs, startMs, readyAtMs),
      attempts,
      ...counts,
      experiment_id: experiment?.experiment_id,
      error,
    };
    await insertRun(transaction, { number, run, kind: 'predictions', entity: model.entity.name, hasRows });
    return run;
  }

  /** The ids are sorted, so that neighbours are looked up and stored together. */
  async #entityIdsFor(model: EntityModel, wanted: string[] | undefined): Promise<string[]> {
    const known = await this.#entitiesOf(model).ids();
    if (!wanted) return known.sort();
    const strangers = new Set(wanted);
    for (const entityId of known) strangers.delete(entityId);
    for (const stranger of strangers)
      throw new PortentError('not-found', `There is no ${model.entity.name} ${quote(stranger)}.`);
    return [...new Set(wanted)].sort();
  }

  #entitiesOf({ entity }: EntityModel): EntityStore {
    return new EntityStore(this.needs.database, entity.name);
  }
}

/** An experiment that began under another release has ended, even if its record does not say so yet. */
async function experimentOf(sql: Transaction, { name }: EntityModel, released: number): Promise<Plan['experiment']> {
  const running = (await runningExperiments(sql)).find(
    (one) => one.model_id === name && one.released_version === released,
  );
  if (!running) return undefined;
  const totals = running.design.kind === 'bandit' ? await totalsOf(sql, running, { withPending: false }) : [];
  return { ...running, shares: sharesOf(running.design, totals) };
}
