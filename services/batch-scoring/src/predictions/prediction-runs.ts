import { ROUTES, type Run, TOPICS } from '@portent/contracts';
import type { Sql, Transaction } from '@portent/database';
import { PortentError, quote } from '@portent/errors';
import { EntityStore } from '@portent/feature-store';
import { ModelFailure } from '@portent/inference';
import {
  EntityInputs,
  insertTrials,
  type RowPredictor,
  runningExperiments,
  type StoredFeatures,
  sharesOf,
  totalsOf,
  VersionRun,
} from '@portent/prediction';
import { type EntityModel, rulesOfRuns } from '@portent/project';
import { runDetections } from '@portent/rules';
import { type Runtime, WorkQueue } from '@portent/runtime';
import { ratio, type Shard, shardsOfChosen, shardsOfFleet } from '@portent/scoring';
import type { ActiveRun, Ending, Job, RunKind, RunRow, ShardWorker } from '../runs/run-kind.ts';
import { signalsOf } from '../runs/signals.ts';
import { emptyReport, insertRun } from '../runs/stored-runs.ts';
import { type Deferred, type Experiment, predictShard, type Totals } from './predict-shard.ts';
import { predictionsOfRun, type Series } from './series.ts';

const ENTITIES_FOR_USUAL_VALUES = 2000;
const KEEP_LOADED_MS = 2000;

export interface PredictionJob extends Job {
  entityIds?: string[];
  /** Also predict for the entities whose inputs have not changed. */
  all?: boolean;
}

interface Plan {
  series: number;
  experiment?: Experiment;
}

type PredictionRun = ActiveRun<PredictionJob, Plan>;

interface Needs extends Pick<Runtime, 'project' | 'database' | 'peers' | 'topics'> {
  predictor: RowPredictor;
  features: StoredFeatures;
  seriesOf(model: string): Series;
}

/** The runs of models that predict for every entity. */
export class PredictionRuns implements RunKind<PredictionJob, Plan, Totals, Deferred> {
  readonly name = 'predictions';
  readonly queue = new WorkQueue('runs');
  readonly #loaded = new Map<string, { name: string; version: number; usedMs: number }>();

  constructor(readonly needs: Needs) {}

  retriesOf(job: PredictionJob): number {
    return this.needs.seriesOf(job.model).model.retries;
  }

  async plan(sql: Sql, job: PredictionJob, add: (shard: Shard) => Promise<void>): Promise<Plan> {
    const { model, id } = this.needs.seriesOf(job.model);
    const entities = this.#entitiesOf(model);
    for (const stranger of job.entityIds ? await entities.unregistered(job.entityIds) : [])
      throw new PortentError('not-found', `There is no ${model.entity.name} ${quote(stranger)}.`);
    const shards = job.entityIds
      ? shardsOfChosen(job.entityIds)
      : shardsOfFleet((afterId, limit) => entities.idsAfter(afterId, limit));
    for await (const shard of shards) await add(shard);
    return { series: id, experiment: await experimentOf(sql, model, job.version) };
  }

  async open({ number, job, plan: { experiment } }: PredictionRun): Promise<ShardWorker<Totals, Deferred>> {
    const series = this.needs.seriesOf(job.model);
    const { runId, dueMs, trigger, version: released } = job;
    const inputs = new EntityInputs(series.model, this.needs.features, { dueMs, isNow: trigger === 'request' });
    const arms = experiment?.design.arms.map(({ version }) => version) ?? [released];
    const { versions, close } = await this.openVersions(inputs, arms, { withFactors: true });
    const scoresAll = job.all || !series.model.isIncremental;
    const setting = { series, runId, number, inputs, released, versions, experiment, scoresAll };
    return { score: (transaction, { entityIds }) => predictShard(transaction, setting, entityIds), close };
  }

  async complete(
    transaction: Transaction,
    { job }: PredictionRun,
    totals: Totals,
    deferred: AsyncIterable<Deferred>,
  ): Promise<void> {
    // Or else a broken version would withdraw every prediction.
    for (const [version, why] of Object.entries(totals.errors))
      if (!(version in totals.answered)) throw new ModelFailure(`version ${version} gave no prediction at all: ${why}`);
    for await (const { latest, trials } of deferred) {
      await this.needs.seriesOf(job.model).setLatest(transaction, latest);
      await insertTrials(transaction, trials);
    }
  }

  async store(transaction: Transaction, run: PredictionRun, ending: Ending<Totals>): Promise<Run> {
    const series = this.needs.seriesOf(run.job.model);
    const bands = 'totals' in ending ? await series.countBands(transaction) : undefined;
    const experiment_id = run.plan.experiment?.experiment_id;
    const report = { ...emptyReport(run), unchanged: 0, ...resultOf(ending), bands, experiment_id };
    const hasRows = 'totals' in ending && ending.totals.rows > 0;
    await insertRun(transaction, run, { report, kind: this.name, entity: series.model.entity.name, hasRows });
    return report;
  }

  discard(sql: Sql, { number, plan }: PredictionRun): Promise<unknown> {
    return sql.query('DELETE FROM batch_scoring.predictions WHERE series = $1 AND run = $2', [plan.series, number]);
  }

  async publish(runs: RunRow[], sql: Transaction): Promise<void> {
    const { project, topics, features } = this.needs;
    for (const run of runs) {
      const rules = rulesOfRuns(project, run.model_id).filter(({ stream }) => stream.entity.name === run.entity);
      if (rules.length === 0 && !topics.hasOutsideReaders) continue;
      for await (const some of predictionsOfRun(sql, run)) {
        if (topics.hasOutsideReaders) await topics.publishByEntity(TOPICS.predictions, some);
        for (const rule of rules) {
          const found = runDetections(rule, some, await features.attributes(rule.stream.entity));
          const signals = signalsOf(found, topics.partitions, (detections) => ({ kind: 'run-detections', detections }));
          await topics.publish(TOPICS.signals, signals);
        }
      }
    }
  }

  /** Runs are mostly hours apart, so versions do not stay loaded. In a replay they follow at once, and loading would take most of the time. */
  async unloadIdle(): Promise<void> {
    for (const [key, { name, version, usedMs }] of this.#loaded) {
      if (Date.now() < usedMs + KEEP_LOADED_MS) continue;
      this.#loaded.delete(key);
      await this.needs.predictor.pool.unload(name, version);
    }
  }

  /** After `close`, `unloadIdle` may unload the versions. */
  async openVersions(
    inputs: EntityInputs,
    numbers: number[],
    { withFactors }: { withFactors: boolean },
  ): Promise<{ versions: Map<number, VersionRun>; close(): Promise<void> }> {
    const { peers, predictor } = this.needs;
    const { name } = inputs.model;
    const sample = withFactors ? () => this.sampleOf(inputs, ENTITIES_FOR_USUAL_VALUES) : undefined;
    const versions = new Map<number, VersionRun>();
    for (const version of new Set(numbers)) {
      const stored = await peers.call(ROUTES.getVersion, { params: { name, version } });
      versions.set(version, new VersionRun(predictor, stored, inputs, sample));
    }
    const close = async () => {
      for (const version of versions.keys())
        this.#loaded.set(`${name} ${version}`, { name, version, usedMs: Date.now() });
    };
    return { versions, close };
  }

  /** Up to `count` of the entities that the model is meant for, the same each time. */
  async sampleOf(inputs: EntityInputs, count: number): Promise<string[]> {
    const sample: string[] = [];
    for (let [from, limit] = [0, count]; sample.length < count; [from, limit] = [limit, 4 * limit]) {
      const all = await this.#entitiesOf(inputs.model).sample(limit, 0);
      for (let start = from; start < all.length && sample.length < count; start += count) {
        const some = all.slice(start, start + count);
        for (const [at, reason] of (await inputs.exclusionsOf(some)).entries()) if (!reason) sample.push(some[at]);
      }
      if (all.length < limit) break;
    }
    return sample.slice(0, count);
  }

  #entitiesOf({ entity }: EntityModel): EntityStore {
    return new EntityStore(this.needs.database, entity.name);
  }
}

function resultOf(ending: Ending<Totals>): Partial<Run> {
  if ('cancelled' in ending) return ending;
  if ('failure' in ending) return { status: 'failed', error: `Nothing was published, because ${ending.failure}` };
  const { entities, eligible, scored, unchanged, flagged, skipped, skipped_ids } = ending.totals;
  const coverage = ratio(scored + unchanged, eligible);
  return { status: entities > 0 ? 'succeeded' : 'skipped', scored, unchanged, flagged, skipped, skipped_ids, coverage };
}

/** An experiment that began under another release has ended, even if its record does not say so yet. */
async function experimentOf(sql: Sql, { name }: EntityModel, released: number): Promise<Experiment | undefined> {
  const running = (await runningExperiments(sql)).find(
    (one) => one.model_id === name && one.released_version === released,
  );
  if (!running) return undefined;
  const totals = running.design.kind === 'bandit' ? await totalsOf(sql, running, { withPending: false }) : [];
  return { ...running, shares: sharesOf(running.design, totals) };
}
